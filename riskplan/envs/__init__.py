"""Batched simulators, and their gymnasium, stable-baselines3 and PettingZoo faces."""
