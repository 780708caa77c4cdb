"""Measure each set over its life, apply the limits, and keep those that pass."""
