"""The catalogue of sets, and the thresholds of a field on the nodes."""
