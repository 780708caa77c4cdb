"""Coherent sets of a flow, by sparse eigenbasis approximation."""

__version__ = "0.1.0"
