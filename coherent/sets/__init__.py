"""Thresholds, the Cheeger ratio and the measures of each set."""
