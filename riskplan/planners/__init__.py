"""Point-based solvers, proven floors, system planners and reinforcement learning."""
