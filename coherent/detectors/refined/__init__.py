"""Refinement: each candidate becomes the largest outline that stays tight."""
