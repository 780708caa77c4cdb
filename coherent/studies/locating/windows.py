"""The runs that a folder holds for some times, and their flows if the data are still there."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML

from coherent.config import timing
from coherent.core.arrays import Bools, Floats
from coherent.core.errors import InputError
from coherent.flows.base import Flow, VelocityFlow
from coherent.flows.local import EQUATOR
from coherent.geometry.spaces import period_of
from coherent.pipeline.cache import Cache, cache_folder
from coherent.pipeline.pipeline import Pipeline
from coherent.pipeline.reopening import OpenData, reopen
from coherent.results.result import StoredRun
from coherent.results.runs import load
from coherent.results.sweeps import StoredSweep, load_sweep, series_members
from coherent.sets.base import CoherentSet
from coherent.sets.later import forgiving, move_with
from coherent.sets.membership import Finder
from coherent.sets.regions import outlined
from coherent.studies.sweeps.plan import START
from coherent.trajectories.base import Advect, Trajectories


def load_any(folder: Any) -> StoredRun | StoredSweep:
    """Open the folder of a run or of a sweep, unless it is open already."""
    if isinstance(folder, StoredRun | StoredSweep):
        return folder
    if not isinstance(folder, str | os.PathLike):
        raise InputError(
            f"result is a {type(folder).__name__}. Give a run, a census, or the folder of one."
        )
    is_sweep = (Path(folder).expanduser() / "sweep.json").exists()
    return load_sweep(folder) if is_sweep else load(folder)


class SearchedWindow:
    """A run, or a member of a census with the track of each of its sets."""

    def __init__(
        self,
        result: StoredRun,
        data: OpenData,
        member: str = "",
        tracks: dict[int, int] | None = None,
    ) -> None:
        sets = result.sets
        if sets is None:
            raise InputError(f"{result.folder} has no sets. Run it to the end, without --until.")
        drawn = not sets.sets or any(len(outlined(one)) for one in sets.sets)
        if not (drawn and len(sets.times) and result.scene.geometry.dim == 2):
            raise InputError(
                f"The sets in {result.folder} have no outlines, which only those in a plane or on "
                "the sphere have. Use the label of each node, in results.nc."
            )
        self.result, self.sets, self.member, self.tracks = result, sets, member, tracks or {}
        self.finder, self._data = Finder(sets, self._advect), data
        self._config: dict[str, Any] = YAML(typ="safe").load(result.config)

    def in_domain(self, points: Floats) -> Bools:
        """Whether sets were looked for at each point."""
        domain = self._config.get("domain") or {}
        inside = np.asarray(np.isfinite(points).all(axis=1))
        for axis, name in enumerate("xy"):
            if domain.get(name):
                lower, upper = domain[name]
                if upper <= lower and (seam := self.result.scene.geometry.seams[axis]):
                    upper += period_of(seam)
                middle = np.full(2, (lower + upper) / 2)
                x = self.result.scene.geometry.unwrap(points, middle)[:, axis]
                inside &= (lower <= x) & (x <= upper)
        return inside

    @cached_property
    def _pipeline(self) -> Pipeline | str:
        try:
            return reopen(self.result, self._data)
        except InputError as error:
            return str(error)

    @cached_property
    def flow(self) -> VelocityFlow | str:
        """The run's velocity field, or else why it is not to be had."""
        if isinstance(self._pipeline, str):
            return self._pipeline
        flow = self._pipeline.optional_flow
        return (flow.velocity_field if flow else None) or "the run has no velocity field"

    @cached_property
    def carrier(self) -> Advect | str:
        """What carries the sets' water between stored times, or else why nothing can."""
        if isinstance(self.flow, str):
            return self.flow
        assert isinstance(self._pipeline, Pipeline)
        flow = self._pipeline.flow
        if flow.noisy:
            return "the flow has noise"
        if not (self.sets.carried or move_with(self.sets, flow)):
            return "the sets do not move with the flow"
        return _on_any_points(self._pipeline.advect, flow)

    def label(self, one: CoherentSet) -> int:
        """The number by which a user knows a set: that of its track, or else its id."""
        return self.tracks.get(one.id, one.id)

    def _advect(self) -> Advect | None:
        return None if isinstance(self.carrier, str) else self.carrier


def _on_any_points(advect: Advect, flow: Flow) -> Advect:
    """The same, but quiet, and a point where the flow is not defined is lost and is no fault."""
    quiet = forgiving(advect, flow.scene)

    def carry(points: Floats, times: Floats) -> Trajectories:
        usable = np.isfinite(points).all(axis=1)
        if flow.geostrophic:
            usable &= abs(points[:, 1]) >= EQUATOR
        positions = np.full((len(times), *points.shape), np.nan)
        if usable.any():
            positions[:, usable] = quiet(points[usable], times).positions
        return Trajectories(times, positions, flow.scene)

    return carry


class SearchedWindows:
    """The windows of a run or of one series of a census.

    Attributes
    ----------
    span
        The earliest and latest time of any of them.
    """

    def __init__(self, result: StoredRun | StoredSweep, series: int | None = None) -> None:
        self.result, self._data = result, OpenData(Cache(cache_folder()), result.flow_dataset)
        self._starts: dict[str, float] = {}
        if isinstance(result, StoredRun):
            if series is not None:
                raise InputError(f"{result.folder} is one run, and has no series. Leave that out.")
            self._first = SearchedWindow(result, self._data)
        else:
            members = series_members(result, series)
            self._tracks = dict(iter(result.sets.groupby("member")))
            self._first = self._member(result, members["member"].iloc[0])
            clock = self._first.result.scene.clock
            for name, start in zip(members["member"], members[START], strict=True):
                self._starts[name] = timing.instant(start, clock, START)
        self.scene, times = self._first.result.scene, self._first.sets.times
        shifts = np.array([*self._starts.values()] or [0.0])
        self._shifts = shifts - shifts[0]
        self.span = float(times.min() + self._shifts.min()), float(times.max() + self._shifts.max())

    @property
    def stored_times(self) -> Floats:
        """Those of all the windows, each once."""
        return np.unique(np.add.outer(self._shifts, self._first.sets.times).round(9))

    def covering(self, times: Floats) -> Iterator[SearchedWindow]:
        """Each window that holds any of the times. Only one more is in memory at once."""
        for name, shift in zip(self._starts or [""], self._shifts, strict=True):
            if not self._first.finder.centres.covers(times - shift).any():
                continue
            if shift and isinstance(self.result, StoredSweep):
                yield self._member(self.result, name)
            else:
                yield self._first

    def _member(self, census: StoredSweep, name: str) -> SearchedWindow:
        rows = self._tracks.get(name)
        if rows is not None and ("track" not in rows or rows["track"].isna().any()):
            raise InputError(
                f"The sets in {census.folder} are on no tracks. Use one of its members instead."
            )
        pairs = () if rows is None else zip(rows["id"], rows["track"].astype(int), strict=True)
        return SearchedWindow(census.member(name), self._data, name, dict(pairs))
