"""The charts of the spectrum and the heuristics, described for ``assets/charts.js``."""

from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.features.base import Features, Scan
from coherent.results.result import StoredRun
from coherent.spectra.base import Spectrum
from coherent.spectra.eigengap import weyl_scaled

Chart = dict[str, Any]


def charts(result: StoredRun) -> list[Chart]:
    """Those that the run has quantities for."""
    found: list[Chart] = []
    spectrum, features = result.spectrum, result.features
    if spectrum and np.isfinite(spectrum.values).any():
        found += _spectrum(spectrum, features.r if features else None)
    if features:
        found.append(_minima(features))
        if features.scan:
            found += _scan(features.scan, features.r, features.k)
    return [chart for chart in found if np.isfinite(chart["y"]).any()]


def rounded(values: Floats) -> list[float]:
    """Four digits are all that a chart can show."""
    return [float(f"{value:.4g}") for value in values]


def _chart(title: str, about: str, x: str, y: Floats, cut: int | None, **more: Any) -> Chart:
    """Values against 1, 2, …, of which those up to ``cut`` were taken."""
    marks = [{"x": cut, "label": f"{x} = {cut}"}] if cut else []
    chart = {"title": title, "about": about, "xLabel": x, "y": rounded(y), "cut": cut}
    return chart | {"marks": marks} | more


def _spectrum(spectrum: Spectrum, r: int | None) -> list[Chart]:
    title = "Eigenvalues" if spectrum.final_vectors is None else "Singular values"
    about = "The slowest to decay come first."
    if spectrum.imaginary is not None:
        about += " Some are complex: these are the real parts."
    rate = "λ" if spectrum.kind == "laplace" else "Re log λ"
    index = "r" if spectrum.boundary == "dirichlet" else "(r − 1)"
    scaled = f"{rate} / {index}" + ("" if spectrum.nodes.dim == 2 else f"^(2/{spectrum.nodes.dim})")
    gap = f"{scaled} is level by Weyl's law, so a drop after r is a gap."
    return [
        _chart(title, about, "r", spectrum.values, r),
        _chart("Weyl-scaled spectrum", gap, "r", weyl_scaled(spectrum), r, line=True),
    ]


def _minima(features: Features) -> Chart:
    about = "Each sparse vector's minimum. Near 0, its feature is cleanly separated."
    return _chart("Reliability of the features", about, "k", features.minima, features.k)


def _scan(scan: Scan, r: int, k: int) -> list[Chart]:
    totals = "Minus the sum of the minima for r input vectors. A drop marks a good r."
    best = "The r that separates k features best. A level run is a natural scale."
    return [
        _chart("Sum of the minima", totals, "r", scan.totals[: scan.r_max], r, line=True),
        _chart("Best r for each k", best, "k", scan.r_min.astype(float), k, line=True),
    ]
