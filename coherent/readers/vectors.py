"""Vectors that were computed elsewhere, as a spectrum."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import sparse

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.notices import note
from coherent.core.wording import agreeing, counted
from coherent.discretisation.nodes import Nodes
from coherent.operators.base import Boundary, Kind
from coherent.readers.formats.arrays import Arrays, read_arrays
from coherent.readers.matrices import node_weights
from coherent.spectra.arnoldi import real_basis
from coherent.spectra.base import Spectrum


def read_spectrum(
    path: str | Path,
    variable: str | None = None,
    *,
    values: str | Path | None = None,
    weights: str | Path | None = None,
    kind: Kind | Literal["auto"] = "auto",
    dim: int = 2,
) -> Spectrum:
    """Vectors from a .npy, .npz, .mat, HDF5, netCDF or CSV file.

    The vectors are counted along the array's first or last axis, whichever is shorter. The other
    axes are the nodes, and are flattened. A node that is NaN in every vector takes no part.

    Parameters
    ----------
    values, weights
        The name of a variable in the same file, or the path of a file with one array. The
        eigenvalues put the vectors in order; without them the file's order stands.
    """
    file = read_arrays(path, "spectrum.path")
    if variable is None and "eigenvectors" in file.arrays:
        variable = "eigenvectors"
        values = values or ("eigenvalues" if "eigenvalues" in file.arrays else None)
    name = file.choose(variable, "spectrum.variable", "the vectors", _is_tall, _is_block, _is_list)
    place = file.place(name)
    vectors = _columns(file.named(name, "spectrum.variable"), place)

    first = vectors[:, 0]
    if vectors.shape[1] > 1 and first[0] in (0, 1) and (np.diff(first) == 1).all():
        note("The first column numbers the nodes, and is left out.")
        vectors = vectors[:, 1:]

    present = ~np.isnan(vectors).all(axis=1)
    if len(bad := np.argwhere(present[:, None] & ~np.isfinite(vectors))):
        node, column = bad[0]
        raise InputError(
            f"{place}: vector {column + 1} is {vectors[node, column]} at node {node + 1}. "
            "A node that takes no part must be NaN in every vector.",
            "spectrum.path",
        )
    mass = 1.0 * present
    if weights is not None:
        given = node_weights(*_beside(file, weights, "spectrum.weights"), "spectrum")
        if len(given) != len(mass):
            message = (
                f"The weights have {counted(len(given), 'value(s)')}, but {place} has "
                f"{len(mass):,} nodes."
            )
            raise InputError(message, "spectrum.weights")
        mass *= given
    vectors = np.where(mass[:, None] > 0, vectors, 0.0)
    if not vectors.any():
        raise InputError(f"{place}: every entry is zero or NaN.", "spectrum.path")
    if not present.all():
        note(
            counted(
                np.sum(~present),
                f"of the {len(present):,} nodes is|are NaN, and takes|take no part.",
            )
        )

    count = vectors.shape[1]
    spectrum = np.full(count, np.nan)
    if values is not None:
        spectrum = _eigenvalues(*_beside(file, values, "spectrum.values"), count)
    spectrum, kind, boundary = _interpret(spectrum, kind)
    order = np.argsort(-spectrum.real, kind="stable")
    spectrum, vectors = spectrum[order], vectors[:, order]
    if np.iscomplexobj(vectors):
        note("Complex vectors are replaced by their real and imaginary parts.")
        # Conjugate vectors have conjugate sums of squares, which pair them if no values do.
        vectors = real_basis(np.sum(vectors**2, axis=0) if values is None else spectrum, vectors)
    imaginary = spectrum.imag if spectrum.imag.any() else None
    return Spectrum(spectrum.real, vectors, kind, boundary, Nodes(mass, dim), imaginary=imaginary)


def _is_list(array: Any) -> bool:
    return bool(array.ndim > 0 and max(array.shape) > 1)


def _is_block(array: Any) -> bool:
    return sum(length > 1 for length in array.shape) > 1


def _is_tall(array: Any) -> bool:
    """Not square, as the matrix is that they came from and MATLAB's diagonal of eigenvalues."""
    return _is_block(array) and (array.ndim > 2 or array.shape[0] != array.shape[1])


def _columns(array: Any, place: str) -> np.ndarray:
    """The array as (node, vector)."""
    array = np.squeeze(array.toarray() if sparse.issparse(array) else array)
    array = array.astype(np.result_type(array, float))
    if array.ndim < 2:
        return np.asarray(array.reshape(-1, 1))
    if array.ndim > 2 and array.shape[0] == array.shape[-1]:
        raise InputError(
            f"{place}: the shape {array.shape} does not tell which axis counts the vectors. "
            "Save them as the columns of a matrix.",
            "spectrum.variable",
        )
    count = min(array.shape[0], array.shape[-1])
    if array.ndim > 2 or array.shape[-1] > count:
        note(f"The array of shape {array.shape} is read as {counted(count, 'vector(s)')}.")
    return np.asarray(
        array.reshape(count, -1).T if array.shape[-1] > count else array.reshape(-1, count)
    )


def _beside(file: Arrays, source: str | Path, key: str) -> tuple[Any, str]:
    """An array from the same file or from another, and its place."""
    if isinstance(source, Path):
        file = read_arrays(source, key)
        source = file.choose(None, key, f"the {key.partition('.')[2]}", _is_list)
    return file.named(source, key), file.place(source)


def _eigenvalues(array: Any, place: str, count: int) -> np.ndarray:
    array = array.toarray() if sparse.issparse(array) else array
    values = np.ravel(np.diagonal(array) if array.shape == (count, count) else array)
    if len(values) != count:
        message = (
            f"{place}: there {agreeing(len(values), 'is|are')} {counted(len(values), 'value(s)')} "
            f"for {counted(count, 'vector(s)')}."
        )
        raise InputError(message, "spectrum.values")
    if not (np.isfinite(values).all() or np.isnan(values).all()):
        raise InputError(f"{place}: some values are not finite.", "spectrum.values")
    return np.asarray(values.astype(np.result_type(values, float)))


def _interpret(values: Floats, kind: Kind | Literal["auto"]) -> tuple[np.ndarray, Kind, Boundary]:
    """The values in our signs, and the kind of operator that they are from."""
    if np.isnan(values).all():
        return values, "laplace" if kind == "auto" else kind, "neumann"
    real, slack = values.real, 1e-6 * np.abs(values).max()
    if kind == "auto":
        if real.max() <= slack or abs(real[0]) <= slack or real.max() > 1 + 1e-6:
            kind = "laplace"
        elif real.max() >= 1 - 1e-6:
            kind = "markov"
        else:
            raise InputError(
                f"Values from {real.min():.3g} to {real.max():.3g} could be those of a Laplacian "
                "or of a Markov chain that loses mass. Set it to laplace or markov.",
                "spectrum.kind",
            )
    if kind == "markov":
        if np.abs(values).max() > 1 + 1e-6:
            raise InputError("A Markov operator has no value above 1.", "spectrum.kind")
        return values, kind, "neumann" if real.max() >= 1 - 1e-6 else "dirichlet"
    if real.max() > slack:
        if real.min() < -slack:
            raise InputError("A Laplacian's values all have one sign.", "spectrum.values")
        note("The values are positive, so they are taken to be those of minus a Laplacian.")
        values = -values
    return values, kind, "neumann" if values.real.max() >= -slack else "dirichlet"
