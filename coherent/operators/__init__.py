"""Laplace- and Markov-type operators whose leading vectors hold the coherent sets."""
