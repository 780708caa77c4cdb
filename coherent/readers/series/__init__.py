"""Velocity fields over a series of files: what grids and meshes have in common."""
