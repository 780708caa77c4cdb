"""Eddies as level sets of eigenfunctions, each cut where its water stops staying."""
