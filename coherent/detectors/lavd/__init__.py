"""Vortices as convex contours of the Lagrangian-averaged vorticity deviation."""
