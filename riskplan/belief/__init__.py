"""Exact filters: one component, and components under common factors."""
