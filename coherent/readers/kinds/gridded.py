"""Velocities or sea level on a grid."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from coherent.flows.gridded import GriddedFlow
from coherent.readers.kinds.base import Kind, Reading, axis_units, format_range
from coherent.readers.metadata.snapshots import MissingStepError
from coherent.readers.metadata.times import format_span
from coherent.readers.series.assembly import SingleTimeError
from coherent.readers.series.choice import holds_fields
from coherent.readers.series.keys import VelocityKeys
from coherent.readers.series.scales import MissingUnitsError
from coherent.readers.series.stored import StoredSeries
from coherent.readers.store.variables import Store
from coherent.readers.unstructured.series import MeshSeries
from coherent.readers.velocity.reader import velocity_of
from coherent.readers.velocity.series import FileSeries

_LISTED_GAPS = 5

Series = TypeVar("Series", FileSeries, MeshSeries)


def _recognises(stores: Sequence[Store], options: Mapping[str, Any]) -> bool:
    return bool(options.keys() & {"u", "v", "height"}) or holds_fields(stores)


def _read(stores: Sequence[Store], keys: VelocityKeys) -> Reading:
    needs: dict[str, str] = {}
    series = open_regardless(velocity_of, stores, keys, needs)
    flow, speed = GriddedFlow(series), _field_speed(series)
    return Reading(flow, series.findings, speed, list(_field_lines(series)), needs)


def open_regardless(
    reader: Callable[[Sequence[Store], Any], Series],
    stores: Sequence[Store],
    keys: Any,
    needs: dict[str, str],
) -> Series:
    """Open the fields even if they have one time, no times or no units, and record that."""
    try:
        return reader(stores, keys)
    except MissingUnitsError as error:
        needs["units"] = str(error)
        return open_regardless(reader, stores, replace(keys, units=error.placeholder), needs)
    except MissingStepError as error:
        needs["time_step"] = str(error)
        return open_regardless(reader, stores, replace(keys, time_step="1 s"), needs)
    except SingleTimeError:
        series = open_regardless(reader, stores, replace(keys, steady=True), needs)
        reason = "The data have one time only, so that field is held for all time."
        series.findings.assume(reason, steady=True)
        return series


def _field_speed(series: FileSeries) -> float:
    field = series.decode(len(series.times) - 1, None, ahead=False)
    if series.quantity == "height":
        field = _sampled_geostrophy(series, field[..., 0])
    speeds = np.linalg.norm(field, axis=-1)
    speeds = speeds[speeds > 0]
    return float(np.median(speeds)) if speeds.size else 0.0


def _sampled_geostrophy(series: FileSeries, height: np.ndarray) -> np.ndarray:
    """The flow's own velocity at a few thousand nodes outside the tropics."""
    points = np.stack(np.meshgrid(*series.axes), axis=-1)[np.isfinite(height)]
    points = points[np.abs(points[:, 1]) > 6]
    if not len(points):
        return np.zeros((0, 2))
    flow = GriddedFlow(series, interpolation="linear", coast="no_slip")
    return flow.velocity(float(series.times[-1]), points[:: max(1, len(points) // 5000)])


def _field_lines(series: FileSeries) -> Iterator[tuple[str, str]]:
    geometry = series.scene.geometry
    for name, nodes, unit in zip(geometry.axes, series.axes, axis_units(series.scene), strict=True):
        steps = np.diff(nodes)
        step = f"{steps.min():.4g}" + f" to {steps.max():.4g}" * bool(
            np.ptp(steps) > steps[0] / 100
        )
        span = f"{nodes[0]:.6g} to {nodes[-1]:.6g}{unit}"
        yield "axes", f"{name} from {span}, {len(nodes)} nodes, {step} apart"
    yield from time_lines(series)


def time_lines(series: StoredSeries) -> Iterator[tuple[str, str]]:
    clock, times = series.scene.clock, series.times
    if len(times) == 1:
        yield "times", "one field, held steady"
        return
    step = format_span(series.time_step, clock)
    yield (
        "times",
        f"{format_range(series.scene, times[0], times[-1])}, {len(times)} fields, every {step}",
    )
    gaps = series.gaps
    for gap in gaps[:_LISTED_GAPS]:
        yield "gaps", f"no field between {series.describe_gap(*gap)}"
    if not 0 < len(gaps) <= _LISTED_GAPS:
        yield "gaps", f"and {len(gaps) - _LISTED_GAPS} more" if gaps else "none"


GRIDDED = Kind("gridded", VelocityKeys, _recognises, _read)
