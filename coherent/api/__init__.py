"""Runs and sweeps as users hold them: the stored results, and all that needs their flow."""
