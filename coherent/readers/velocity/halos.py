"""Columns and rows that a global model repeats beyond its seams, and often leaves empty."""

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.readers.velocity.locate import ModelGrid

_WIDEST = 8
_SAMPLED = 17


def column_sources(model: ModelGrid) -> Ints:
    """The column to read for each one: itself, or for a halo the inner one that it repeats."""
    columns = np.arange(model.shape[1])
    if not model.geometry.geographic or len(columns) < 2 * _WIDEST:
        return columns
    if model.x.ndim == 1:
        points = np.stack([model.x, np.zeros(len(columns))], axis=-1)[None]
    else:
        points = model.points[np.linspace(0, model.shape[0] - 1, _SAMPLED).astype(int)]
    cells = model.geometry.distance(points[:, 1:2], points[:, 2:3])
    for overlap in range(2, _WIDEST + 1):
        if _coincide(model.geometry.distance(points[:, :overlap], points[:, -overlap:]), cells):
            first = overlap // 2
            return np.asarray(first + (columns - first) % (len(columns) - overlap))
    return columns


def has_folded_row(model: ModelGrid) -> bool:
    """Whether the last row runs back along an earlier one, as across a tripolar grid's Arctic."""
    if not model.geometry.geographic or model.x.ndim == 1 or min(model.shape) < 4:
        return False
    columns = np.linspace(0, model.shape[1] - 2, _SAMPLED).astype(int)
    last, inner = model.points[-1], model.points[-3:-1].reshape(-1, 2)
    apart = np.fmin.reduce(model.geometry.distance(last[columns, None], inner), axis=1)
    return _coincide(apart, model.geometry.distance(last[columns], last[columns + 1]))


def _coincide(apart: Floats, cells: Floats) -> bool:
    """Most pairs are enough, since positions on land are often made up."""
    close: Bools = apart < 0.02 * cells
    return bool(close.sum() > np.isfinite(apart).sum() / 2)
