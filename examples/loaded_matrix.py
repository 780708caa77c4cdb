"""Transition counts from elsewhere, with three planted blocks and no grid."""

import numpy as np
from scipy import sparse

import coherent

blocks = np.repeat([0, 1, 2], [60, 100, 140])
rates = np.where(blocks[:, None] == blocks, 1.0, 0.02)
counts = np.random.default_rng(0).poisson(rates)
sparse.save_npz("counts.npz", sparse.csr_array(counts))

operator = {"type": "transition_matrix", "path": "counts.npz", "orientation": "rows"}
result = coherent.run({"name": "loaded-matrix", "operator": operator})
print(result.summary["reason"])
print(result.table[["size", "retained_mass"]])
