"""Eigenvalue and singular-value solvers."""
