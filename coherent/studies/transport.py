"""The water that the sets of a run or the tracks of a census hold, and carry across a section."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from coherent.config import timing
from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.core.wording import counted
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Geometry
from coherent.results.result import StoredRun
from coherent.results.sweeps import StoredSweep, series_members
from coherent.sets.base import CoherentSet, CoherentSets
from coherent.sets.regions import centre_at, slack
from coherent.sets.table import dated
from coherent.studies.sweeps.plan import START
from coherent.tracking.crossings import Crossing, Section, net_crossings

if TYPE_CHECKING:
    import pandas

#: A cubic kilometre a day, in millions of cubic metres a second.
_SVERDRUPS = 1e9 / 86400 / 1e6
_VOLUMES = ["volume", "volume_low", "volume_high"]


@dataclass(frozen=True, eq=False, repr=False)
class Transport:
    """The water that eddies carry across a section, per time.

    Attributes
    ----------
    value
        The net transport: eastward, northward, or to the right of a line.
    low, high
        Its range, from those of each eddy's area and of the share of its water that it holds.
    unit
        ``Sv`` on the sphere, which is 10⁶ m³/s. Otherwise it is empty, for the flow's own units.
    duration
        The time that the windows cover, by which the volume was divided.
    crossings
        A row for each eddy that crossed: its ``id`` or ``track``, the ``time``, the place, the
        ``sense`` (1 or −1), its ``rotation``, and the ``volume`` that it held then, with its range.
    """

    value: float
    low: float
    high: float
    unit: str
    duration: float
    crossings: "pandas.DataFrame"

    def __repr__(self) -> str:
        amount = f"{self.value:.3g} {self.unit}".strip()
        count = counted(len(self.crossings), "crossing(s)")
        return f"<Transport {amount} ({self.low:.3g} to {self.high:.3g}), by {count}>"


@dataclass(frozen=True, eq=False)
class _Body:
    """A set or a track. ``held_area`` gives the area of its water at a time, and its range."""

    number: int
    rotation: str
    times: Floats
    path: Floats
    held_area: Callable[[float], Floats]


def volume(
    result: StoredRun | StoredSweep, depth: float, series: int | None = None
) -> "pandas.DataFrame":
    """See `Result.volume`."""
    table = _set_table(result, series)
    thickness = _thickness(depth, result.scene)
    areas = table.reindex(columns=["area", "area_low", "area_high"]).astype(float)
    if isinstance(result, StoredSweep):
        areas = areas.groupby(table["track"].astype(int)).median()
    return (thickness * areas).set_axis(_VOLUMES, axis=1)


def transport(
    result: StoredRun | StoredSweep,
    depth: float,
    x: Any,
    y: Any,
    line: Any,
    rotation: Any,
    series: int | None,
) -> Transport:
    """See `Result.transport`."""
    import pandas

    _set_table(result, series)
    scene = result.scene
    thickness, section = _thickness(depth, scene), _section(x, y, line, scene.geometry)
    senses = [scene.geometry.rotation_name(sense, np.ones(2)) for sense in (1, -1)]
    if rotation is not None and not (isinstance(rotation, str) and rotation in senses):
        raise InputError(f"rotation must be {' or '.join(map(repr, senses))}, not {rotation!r}.")
    if isinstance(result, StoredSweep):
        name, windows = "track", _windows(result, series)
        crossed = _distinct(list(_crossed(_tracks(result, series), section, windows)), scene)
    else:
        sets = _moving_sets(result)
        name, windows = "id", np.sort(sets.times[None, [0, -1]])
        crossed = list(_crossed(_sets(sets), section, windows))

    crossed = [(body, at) for body, at in crossed if rotation in (None, body.rotation)]
    crossed.sort(key=lambda pair: pair[1].time)
    label = scene.clock.format if scene.clock.calendar else float
    volumes = thickness * np.reshape([body.held_area(at.time) for body, at in crossed], (-1, 3))
    rows = [
        (body.number, label(at.time), *at.place.round(10) + 0.0, at.sense, body.rotation, *amounts)
        for (body, at), amounts in zip(crossed, volumes, strict=True)
    ]
    columns = [name, "time", *scene.geometry.axes, "sense", "rotation", *_VOLUMES]
    duration = float(np.sum(np.minimum(windows[:, 1], [*windows[1:, 0], np.inf]) - windows[:, 0]))
    rates = volumes * np.reshape([at.sense for _, at in crossed], (-1, 1)) / duration
    rates *= _SVERDRUPS if scene.geometry.geographic else 1.0
    return Transport(
        float(rates[:, 0].sum()),
        float(rates.min(axis=1).sum()),
        float(rates.max(axis=1).sum()),
        "Sv" if scene.geometry.geographic else "",
        duration,
        dated(pandas.DataFrame(rows, columns=columns)),
    )


def _crossed(
    bodies: Iterator[_Body], section: Section, windows: Floats
) -> Iterator[tuple[_Body, Crossing]]:
    """A crossing between two windows is left out, as that time is."""
    margin = slack(windows)
    for body in bodies:
        for crossing in net_crossings(section.crossings(body.times, body.path)):
            after, before = (crossing.time - windows).T
            if ((after >= -margin) & (before <= margin)).any():
                yield body, crossing


def _distinct(crossed: list[tuple[_Body, Crossing]], scene: Scene) -> list[tuple[_Body, Crossing]]:
    """Two windows may put one eddy on two tracks. The smaller then crosses within the larger."""
    geometry = scene.geometry
    kept: list[tuple[_Body, Crossing]] = []

    def holds(body: _Body, crossing: Crossing) -> bool:
        if not body.times[0] <= crossing.time <= body.times[-1]:
            return False
        centre = centre_at(body.path, body.times, np.array([crossing.time]), geometry)[0]
        distance = geometry.distance(centre, crossing.place)
        return bool(np.pi * distance**2 < body.held_area(crossing.time)[0])

    for body, crossing in sorted(crossed, key=lambda pair: -pair[0].held_area(pair[1].time)[0]):
        rivals = (pair for pair in kept if pair[0] is not body and pair[1].sense == crossing.sense)
        if not any(holds(other, crossing) or holds(body, at) for other, at in rivals):
            kept.append((body, crossing))
    return kept


def _held_area(one: CoherentSet, time: float) -> Floats:
    areas: Floats = np.nan_to_num([one.area, one.area_low, one.area_high], nan=one.area)
    if (curve := one.leakage) is None:
        return areas
    order = np.argsort(curve.times)
    shares = (curve.held, curve.low, curve.high)
    return areas * [np.interp(time, curve.times[order], share[order]) for share in shares]


def _sets(sets: CoherentSets) -> Iterator[_Body]:
    order = np.argsort(sets.times)
    for one in sets.sets:
        if not one.background:
            known = order[np.isfinite(one.centroids[order]).all(axis=1)]
            rotation = one.check.rotation if one.check else "unknown"
            held = partial(_held_area, one)
            yield _Body(one.id, rotation, sets.times[known], one.centroids[known], held)


def _tracks(census: StoredSweep, series: int | None) -> Iterator[_Body]:
    scene, paths, tracks = census.scene, census.paths, census.tracks
    paths = paths[paths["member"].isin(series_members(census, series)["member"])]
    rotations = dict(zip(tracks["track"], tracks.get("rotation", ()), strict=False))
    instant = cache(lambda time: timing.instant(time, scene.clock, "time"))
    sets_of = cache(lambda member: _moving_sets(census.member(member)).sets)
    for track, steps in paths.groupby("track"):
        times = np.array([instant(time) for time in steps["time"].tolist()], float)

        def held(time: float, steps: Any = steps, times: Floats = times) -> Floats:
            step = steps.iloc[np.abs(times - time).argmin()]
            one = sets_of(step["member"])[step["id"] - 1]
            return np.asarray(_held_area(one, time) * step["area"] / one.area)

        path = steps[list(scene.geometry.axes)].to_numpy(float)
        yield _Body(track, rotations.get(track, "unknown"), times, path, held)


def _windows(census: StoredSweep, series: int | None) -> Floats:
    """The earliest and latest time (window, 2) of those that were finished, in order."""
    members, clock = series_members(census, series), census.scene.clock
    times = _moving_sets(census.member(members["member"].iloc[0])).times
    starts = np.sort([timing.instant(start, clock, START) for start in members[START].tolist()])
    return np.asarray(starts[:, None] + np.sort([0, times[-1] - times[0]]))


def _moving_sets(result: StoredRun) -> CoherentSets:
    if result.sets is None or len(result.sets.times) < 2:
        raise InputError(f"The sets in {result.folder} are known at one time, so none crosses.")
    return result.sets


def _set_table(result: StoredRun | StoredSweep, series: int | None) -> "pandas.DataFrame":
    """The sets that hold water, if the folder has any that a depth can give a volume."""
    if isinstance(result, StoredSweep):
        members, table = series_members(result, series)["member"], result.sets
        table = table[table["member"].isin(members)]
        table = table.assign(track=table.get("track", np.nan)).dropna(subset="track")
        first = result.member(members.iloc[0])
    else:
        first, table = result, result.table
        table = table[~table["background"].astype(bool)]
    if first.sets is None:
        raise InputError(f"{first.folder} has no sets. Run it to the end, without --until.")
    if first.scene.geometry.dim != 2 or not len(first.sets.times):
        raise InputError(
            f"The sets in {first.folder} are not in a plane or on the sphere, so a depth gives "
            "them no volume. In three dimensions, the column area is the volume."
        )
    return table


def _thickness(depth: Any, scene: Scene) -> float:
    """In the unit of length."""
    on_sphere = scene.geometry.geographic
    if not (_is_number(depth) and depth > 0):
        unit = "metres, such as 1000" if on_sphere else "the flow's unit of length"
        raise InputError(f"depth must be a positive number, in {unit}. It is {depth!r}.")
    return float(depth / 1000 if on_sphere else depth)


def _section(x: Any, y: Any, line: Any, geometry: Geometry) -> Section:
    choices = {"x": x, "y": y, "line": line}
    given = [name for name, value in choices.items() if value is not None]
    if len(given) != 1:
        raise InputError(
            "Give one section: x for a meridian, y for a parallel, or line for a list of points. "
            f"You gave {' and '.join(given) or 'none'}."
        )
    if line is None:
        if not _is_number(value := choices[given[0]]):
            raise InputError(f"{given[0]} must be one number, not {value!r}.")
        # Each is drawn so that the growing coordinate is on its right.
        vertices = np.array([[x, 0], [x, 1e-3]] if y is None else [[0, y], [-1e-3, y]], float)
    else:
        try:
            vertices = np.array(getattr(line, "coords", line), float)
        except (TypeError, ValueError):
            vertices = np.zeros(0)
        if vertices.shape[1:] != (2,) or len(vertices) < 2 or not np.isfinite(vertices).all():
            raise InputError("line must be two or more points, as in [(0, -35), (5, -28)].")
        if not (geometry.unwrap(vertices[1:], vertices[:-1]) - vertices[:-1]).any():
            raise InputError("line has no length. Each side goes the shorter way round.")
    if geometry.geographic and np.abs(vertices[:, 1]).max() > 90:
        raise InputError(f"{given[0]} has a latitude beyond 90°. A point is (longitude, latitude).")
    return Section(vertices, geometry, endless=line is None)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
