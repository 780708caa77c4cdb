"""SEBA on vectors from anywhere: it unmixes three bumps from a random rotation of them."""

import numpy as np
from scipy.stats import ortho_group

import coherent

x = np.linspace(0, 1, 500)
bumps = np.exp(-(((x[:, None] - [0.2, 0.5, 0.8]) / 0.05) ** 2))
mixed = bumps @ ortho_group.rvs(3, random_state=0)

found = coherent.seba(mixed)
peaks = np.sort(x[found.vectors.argmax(axis=0)])
print("peaks at", peaks.round(2))
print(found.quality)
