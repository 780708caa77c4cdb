"""Sparse eigenbasis approximation, the choice of r and k, and k-means."""
