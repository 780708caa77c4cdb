"""Boxes and the sphere, seeding, meshes and outlines."""
