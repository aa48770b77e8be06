"""Comparisons, reproductions, value of information, advice and sweeps."""
