"""The papers' rules, each with its tuning."""
