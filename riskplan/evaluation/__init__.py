"""The Policy protocol, exact and Monte Carlo evaluation, statistics and tuning."""
