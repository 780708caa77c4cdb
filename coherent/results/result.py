"""What a run folder holds."""

import base64
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coherent.core.arrays import Floats
from coherent.core.hdf5 import HDF5_LOCK
from coherent.core.reprs import short_repr
from coherent.core.wording import counted
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.geometry.scene import Scene
from coherent.results import set_tables, tracers
from coherent.sets.base import CoherentSets
from coherent.sets.table import as_frame, dated
from coherent.spectra.base import Spectrum
from coherent.trajectories.base import Trajectories

if TYPE_CHECKING:
    import pandas
    import xarray


#: The name of that backdrop.
SEA_LEVEL = "sea level"


@dataclass(frozen=True, eq=False)
class Backdrop:
    """A field (y, x) to draw behind the sets at one time, on even axes: the sea level, say."""

    name: str
    unit: str
    time: float
    x: Floats
    y: Floats
    values: Floats

    __repr__ = short_repr


@dataclass(frozen=True, eq=False, repr=False)
class StoredRun:
    """A run folder's contents. The public `Result` adds what needs the run's flow."""

    folder: Path
    summary: dict[str, Any]
    config: str
    trajectories: Trajectories | None = None
    spectrum: Spectrum | None = None
    features: Features | None = None
    sets: CoherentSets | None = None
    backdrops: tuple[Backdrop, ...] = ()
    nodes: Nodes | None = None
    flow_dataset: Any = None

    def __post_init__(self) -> None:
        if self.nodes is None and (later := self.sets or self.features or self.spectrum):
            object.__setattr__(self, "nodes", later.nodes)

    @property
    def scene(self) -> Scene:
        """The geometry, clock, land and credit."""
        if self.nodes:
            return self.nodes.scene
        return self.trajectories.scene if self.trajectories else Scene()

    @property
    def tiled(self) -> bool:
        """Whether the domain was searched in tiles, so that there are sets but no tracers."""
        return "tiles" in self.summary

    @property
    def small(self) -> bool:
        """Whether it is a window of a census, stored without its tracers and vectors."""
        bare = self.sets is not None and not len(self.sets.labels)
        return bare and "member_key" in self.summary and not self.tiled

    @property
    def dataset(self) -> "xarray.Dataset":
        """``results.nc``, read into memory."""
        import xarray

        with HDF5_LOCK:
            return xarray.load_dataset(self.folder / "results.nc", decode_timedelta=False)

    @property
    def table(self) -> "pandas.DataFrame":
        """``sets.csv``, indexed by id: filter and sort it by any column."""
        return self.sets.table if self.sets else as_frame([], self.scene)

    @property
    def leakage(self) -> "pandas.DataFrame":
        """``leakage.csv``: the share of each eddy's first water that it holds at each time."""
        import pandas

        rows = set_tables.leakage_rows(self.sets.sets if self.sets else (), self.scene.clock)
        table: pandas.DataFrame = pandas.DataFrame(rows, columns=set_tables.LEAKAGE_COLUMNS)
        return dated(table)

    @property
    def tracers(self) -> "pandas.DataFrame":
        """Each tracer's set, status and first and last position, indexed by its identifier."""
        import pandas

        table = tracers.columns(self.trajectories, self.sets) if self.trajectories else {"id": []}
        return pandas.DataFrame(table).set_index("id")

    @property
    def headline(self) -> str:
        """What was found, in a few words."""
        scale = f"r = {self.features.r}, k = {self.features.k}" if self.features else ""
        if self.sets:
            count = sum(not one.background for one in self.sets.sets)
            found = counted(count, "coherent set(s)")
            if unverified := self.sets.unverified:
                found += ", unverified" if unverified >= count else f", {unverified} unverified"
            if count < len(self.sets.sets):
                found += " and the background"
            return found + (scale and f" ({scale})")
        if self.features:
            return f"features with {scale}"
        if self.spectrum:
            return counted(len(self.spectrum.values), "eigenvalue(s)")
        if self.nodes:
            return counted(len(self.nodes.weights), "node(s)")
        count = len(self.trajectories.status) if self.trajectories else 0
        return counted(count, "trajectory|trajectories")

    def __repr__(self) -> str:
        return f"<Result '{self.summary['name']}' in {self.folder}: {self.headline}>"

    def _repr_html_(self) -> str:
        parts = [f"<p><b>{escape(self.summary['name'])}</b>: {escape(self.headline)}</p>"]
        picture = self.folder / "figures" / "sets.png"
        if picture.is_file():
            data = base64.b64encode(picture.read_bytes()).decode()
            parts.append(
                f'<img alt="The sets" style="max-width:100%" src="data:image/png;base64,{data}">'
            )
        parts += [f"<p>⚠ {escape(warning)}</p>" for warning in self.summary["warnings"]]
        if self.sets:
            table = self.table.dropna(axis=1, how="all")
            parts.append(table.to_html(max_rows=20, float_format="{:.4g}".format))
        remarks = (self.summary.get("reason"), self.scene.stand_in, self.scene.credit)
        return "".join(
            parts + [f"<p><small>{escape(text)}</small></p>" for text in remarks if text]
        )
