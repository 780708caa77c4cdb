"""The quantities in ``summary.json``."""

from dataclasses import asdict
from typing import Any

import numpy as np

from coherent.core.arrays import Floats
from coherent.core.clock import Clock
from coherent.features.base import Quality
from coherent.results.result import StoredRun
from coherent.results.set_tables import plain
from coherent.sets.base import CoherentSet
from coherent.sets.table import end_centroids, measures
from coherent.spectra.eigengap import eigengaps
from coherent.trajectories.base import Status


def summarise(result: StoredRun) -> dict[str, Any]:
    """The numbers of each stage that was reached, around what ``result.summary`` says already."""
    scene, quantities = result.scene, {"name": result.summary["name"]}
    if tracers := result.trajectories:
        quantities["times"] = [
            scene.clock.format(time) if scene.clock.calendar else time for time in tracers.times
        ]
        quantities["tracers"] = {"total": len(tracers.status)} | {
            status.name.lower(): np.sum(tracers.status == status) for status in Status
        }
    if spectrum := result.spectrum:
        quantities |= {
            "operator_kind": spectrum.kind,
            "boundary": spectrum.boundary,
            "eigenvalues": spectrum.values,
            "eigengaps": eigengaps(spectrum),
        }
        if spectrum.imaginary is not None:
            quantities["eigenvalues_imaginary"] = spectrum.imaginary
        if spectrum.residuals is not None:
            quantities["largest_residual"] = spectrum.residuals.max()
    if features := result.features:
        quantities |= {
            "r": features.r,
            "k": features.k,
            "reason": features.reason,
            "natural_scales": [{"r": r, "k": k} for r, k in features.scales],
            **asdict(features.quality or Quality(np.nan, np.nan, np.nan)),
            "minima": features.minima,
        }
    if sets := result.sets:
        quantities["sets"] = [_entry(found, sets.times, scene.clock) for found in sets.sets]
        entry = _place if sets.detector == "trapped" else _entry
        quantities["rejected"] = [entry(one, sets.times, scene.clock) for one in sets.rejected]
        quantities |= {"detector": sets.detector, "constants": sets.constants}
    quantities |= {
        "length_unit": scene.geometry.length_unit,
        "credit": scene.credit,
        "stand_in": scene.stand_in,
    }
    return dict(plain(quantities | result.summary))


def _entry(found: CoherentSet, times: Floats, clock: Clock) -> dict[str, Any]:
    initial, final = end_centroids(found, times) if len(found.centroids) else (None, None)
    return measures(found, clock) | {
        "centroid_initial": initial,
        "centroid_final": final,
        "centroids": found.centroids,
    }


def _place(candidate: CoherentSet, times: Floats, clock: Clock) -> dict[str, Any]:
    """A sea has thousands of these candidates, so the rest is left to ``rejected.csv``."""
    fault = candidate.check.fault if candidate.check else ""
    return {"id": candidate.id, "fault": fault, "centroid_initial": candidate.centroids[0]}
