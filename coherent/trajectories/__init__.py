"""Tracers carried by a flow."""
