"""Flows: analytic, gridded, simulated and observed."""
