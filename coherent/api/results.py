"""What `coherent.run`, `coherent.sweep` and their loaders return."""

import os
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from coherent.core.errors import InputError
from coherent.geometry.scene import Scene
from coherent.results import runs, sweeps
from coherent.results.result import StoredRun
from coherent.results.sweeps import StoredSweep
from coherent.sets.base import CoherentSets

if TYPE_CHECKING:
    import pandas
    import xarray

    from coherent.studies.sweeps.restoring import Restored
    from coherent.studies.transport import Transport

Record = TypeVar("Record")


@dataclass(frozen=True, eq=False, repr=False)
class Result(StoredRun):
    """A run folder's contents. A stage that the run did not reach or need is None.

    Attributes
    ----------
    folder
        Where the files are.
    summary
        ``summary.json``.
    config
        The text of ``config.yaml``, with every default filled in.
    trajectories
        The tracers' paths.
    backdrops
        The sea level, or what else ``report.backdrop`` asked for, to draw behind the sets.
    nodes, spectrum, features, sets
        They share the `Nodes`, which have the first and last frame only.
    flow_dataset
        The xarray Dataset that was given as the flow, or None.
    """

    def mask(
        self, grid: Any = None, *, x: Any = None, y: Any = None, time: Any = None
    ) -> "xarray.DataArray":
        """The id of the set at each place and time.

        Parameters
        ----------
        grid
            An xarray DataArray or Dataset, whose coordinates give the places and times.
        x, y, time
            Replace the grid's own, or stand for it. Plain arrays are the axes of a new grid, and
            DataArrays keep their dimensions. A time is a date, or a number without a calendar.

        Returns
        -------
        xarray.DataArray
            0 in no set, and −1 outside the domain or the window.
        """
        from coherent.studies.locating.masks import mask

        return mask(self, grid, x, y, time)

    def volume(self, depth: float) -> "pandas.DataFrame":
        """The water in each set at its first time, if it reaches down to a depth.

        Parameters
        ----------
        depth
            In metres on the sphere, and otherwise in the flow's unit of length.

        Returns
        -------
        pandas.DataFrame
            ``volume``, ``volume_low`` and ``volume_high`` by id, in km³ on the sphere. The range is
            that of the area, where the detector gives one.
        """
        from coherent.studies.transport import volume

        return volume(self, depth)

    def transport(
        self,
        depth: float,
        *,
        x: float | None = None,
        y: float | None = None,
        line: Any = None,
        rotation: str | None = None,
    ) -> "Transport":
        """The water that the sets carry across a section within the window.

        A set crosses when its centroid does, with the share of its first water that it still holds.
        One that crosses back is not counted.

        Parameters
        ----------
        depth
            How deep the sets reach: in metres on the sphere, and otherwise in the flow's unit.
        x, y
            The longitude of a meridian, or the latitude of a parallel. Eastward and northward are
            positive.
        line
            Instead, two or more points (x, y), which are joined by straight lines in those
            coordinates. Towards the right, as seen from the first point, is positive.
        rotation
            Count only the eddies of this kind, such as ``anticyclone``.

        Returns
        -------
        Transport
            In sverdrups on the sphere, with its range and a table of the crossings.
        """
        from coherent.studies.transport import transport

        return transport(self, depth, x, y, line, rotation, None)


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult(StoredSweep):
    """A sweep's folder, with its tables of runs, sets and tracks.

    Attributes
    ----------
    folder
        Where the files are.
    summary
        ``sweep.json``.
    flow_dataset
        The xarray Dataset that was given as the flow, or None.
    """

    def member(self, name: str) -> Result:
        """Open one member's run folder.

        Parameters
        ----------
        name
            As in the ``member`` column of a table.

        Returns
        -------
        Result
            As `load` gives it. A window of a census is stored without its tracers and vectors,
            which are computed again when they are first asked for.
        """
        return as_result(super().member(name))

    def mask(
        self,
        grid: Any = None,
        *,
        x: Any = None,
        y: Any = None,
        time: Any = None,
        series: int | None = None,
    ) -> "xarray.DataArray":
        """The track at each place and time. Of sets of several windows, the largest counts.

        Parameters
        ----------
        grid, x, y, time
            As for `Result.mask`.
        series
            Which series of windows, if the sweep has a grid too.

        Returns
        -------
        xarray.DataArray
            0 in no set, and −1 outside the domain or the windows.
        """
        from coherent.studies.locating.masks import mask

        return mask(self, grid, x, y, time, series)

    def volume(self, depth: float, *, series: int | None = None) -> "pandas.DataFrame":
        """The water in each track of a census: the median over its windows.

        Parameters
        ----------
        depth
            As for `Result.volume`.
        series
            Which series of windows, if the sweep has a grid too.

        Returns
        -------
        pandas.DataFrame
            ``volume``, ``volume_low`` and ``volume_high`` by track, in km³ on the sphere.
        """
        from coherent.studies.transport import volume

        return volume(self, depth, series)

    def transport(
        self,
        depth: float,
        *,
        x: float | None = None,
        y: float | None = None,
        line: Any = None,
        rotation: str | None = None,
        series: int | None = None,
    ) -> "Transport":
        """The water that the tracks of a census carry across a section.

        An eddy counts once, however many windows find it.

        Parameters
        ----------
        depth, x, y, line, rotation
            As for `Result.transport`.
        series
            Which series of windows, if the sweep has a grid too.

        Returns
        -------
        Transport
            The mean over the time that the windows cover, in sverdrups on the sphere.
        """
        from coherent.studies.transport import transport

        return transport(self, depth, x, y, line, rotation, series)


def load(folder: str | os.PathLike[str], *, dataset: Any = None) -> Result:
    """Open a run folder.

    Parameters
    ----------
    folder
        Written by `run` or by ``coherent run``, in this release or an earlier one.
    dataset
        The xarray Dataset that was its flow, if it was given one. With it, `locate` and ``mask``
        are exact between the stored times.

    Returns
    -------
    Result
        The sets, the earlier stages and the summary.
    """
    return as_result(replace(runs.load(folder), flow_dataset=_checked(dataset)))


def load_sweep(folder: str | os.PathLike[str], *, dataset: Any = None) -> SweepResult:
    """Open a sweep's folder.

    Parameters
    ----------
    folder
        Written by `sweep` or by ``coherent sweep``.
    dataset
        The xarray Dataset that was its flow, if it was given one. With it, `locate` and ``mask``
        are exact between the stored times.

    Returns
    -------
    SweepResult
        Its tables are read when they are asked for.
    """
    stored = sweeps.load_sweep(folder)
    return SweepResult(stored.folder, stored.summary, _checked(dataset))


def _checked(dataset: Any) -> Any:
    if dataset is not None and not hasattr(dataset, "data_vars"):
        raise InputError(f"dataset is a {type(dataset).__name__}. Give an xarray Dataset.")
    return dataset


def as_result(stored: StoredRun) -> Result:
    """The same run, with any parts that were left out of its folder computed on demand."""
    if not stored.small:
        return Result(**_fields_of(stored))
    member = _deferring(_SmallMember, stored, ("trajectories", "spectrum", "features", "nodes"))
    assert stored.sets is not None
    sets = _deferring(_SmallSets, stored.sets, ("labels", "nodes", "final_labels", "label_slices"))
    vars(sets)["_restore"] = lambda: member._restored.run.sets
    vars(member).update(_stored=stored, sets=sets)
    return member


def _fields_of(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _deferring(kind: Callable[..., Record], record: Any, names: tuple[str, ...]) -> Record:
    """A copy of a dataclass as ``kind``, which has a `_deferred` in place of each of the names."""
    copy = kind(**_fields_of(record))
    for name in names:
        del vars(copy)[name]
    return copy


def _deferred(name: str) -> Any:
    return cached_property(lambda self: getattr(self._restore(), name))


class _SmallSets(CoherentSets):
    labels, nodes = _deferred("labels"), _deferred("nodes")
    final_labels, label_slices = _deferred("final_labels"), _deferred("label_slices")


class _SmallMember(Result):
    """A window of a census. Its catalogue is at hand, and all else is computed when asked for."""

    trajectories, nodes = _deferred("trajectories"), _deferred("nodes")
    spectrum, features = _deferred("spectrum"), _deferred("features")

    @cached_property
    def _stored(self) -> StoredRun:
        return StoredRun(**_fields_of(self))  # of a copy that `dataclasses.replace` made

    @cached_property
    def _restored(self) -> "Restored":
        from coherent.studies.sweeps.restoring import restore

        return restore(self._stored)

    def _restore(self) -> StoredRun:
        return self._restored.run

    @property
    def dataset(self) -> "xarray.Dataset":
        return self._restored.dataset

    @property
    def scene(self) -> Scene:
        return self._stored.scene

    @property
    def headline(self) -> str:
        return self._stored.headline

    @property
    def table(self) -> "pandas.DataFrame":
        return self._stored.table

    @property
    def leakage(self) -> "pandas.DataFrame":
        return self._stored.leakage

    def transport(self, depth: float, **section: Any) -> "Transport":
        return Result(**_fields_of(self._stored)).transport(depth, **section)

    def mask(self, *grid: Any, **places: Any) -> "xarray.DataArray":
        return Result(**_fields_of(self._stored)).mask(*grid, **places)
