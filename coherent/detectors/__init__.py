"""The ways to get the outlines of sets."""
