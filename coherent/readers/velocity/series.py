"""The fields of a dataset, as a flow reads them."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.errors import InputError
from coherent.core.wording import counted
from coherent.flows.fields import FieldSeries
from coherent.geometry.scene import Coverage, Land, Scene
from coherent.readers.metadata.findings import Findings
from coherent.readers.series.component import Component
from coherent.readers.series.keys import SeriesKeys
from coherent.readers.series.stored import StoredSeries
from coherent.readers.store.variables import Variable
from coherent.readers.velocity import masks
from coherent.readers.velocity.coverage import (
    RECORD_FIELDS,
    WINDOW_FIELDS,
    Census,
    Evidence,
    Verdict,
)
from coherent.readers.velocity.grids import Grid
from coherent.readers.velocity.mask_values import GridFiles, depth_of
from coherent.readers.velocity.resample import Resampler
from coherent.readers.velocity.world import world_land


class FileSeries(StoredSeries, FieldSeries):
    """A `FieldSeries` that reads from files or a Dataset. `open_velocity` makes one.

    Attributes
    ----------
    angular
        Whether the stored velocity is the rate of change of longitude and latitude.
    """

    def __init__(
        self,
        components: Sequence[Component],
        axes: tuple[Floats, ...],
        scene: Scene,
        findings: Findings,
        keys: SeriesKeys,
        *,
        resampler: Resampler | None,
        angular: bool,
    ) -> None:
        super().__init__(components, scene, findings, keys)
        self.axes, self.resampler, self.angular = axes, resampler, angular
        self.quantity = "height" if len(components) == 1 else "velocity"
        first = components[0].variable
        described = f"{first.name} {first.text('standard_name')} {first.text('long_name')}".lower()
        self.from_sea_level = "geostrophic" in described or "ugos" in described
        self._barred: Bools | None = None
        self._record = self
        self._indices: range | None = None
        self._latest: FileSeries | None = None

    def find_land(self, grid: Grid, files: GridFiles, rule: str) -> tuple[Variable, ...]:
        """Judge why values are missing, and return the masks used. ``rule`` is ``flow.land``."""
        first = self.components[0].pieces[0]
        declared = masks.declared_land(self.components, grid, self.resampler, files, rule)
        off_grid = np.zeros((len(self.axes[1]), len(self.axes[0])), dtype=bool)
        if self.resampler:
            off_grid |= self.resampler.outside
            self.resampler = replace(self.resampler, walls=declared.walls if declared else ())
        if (
            declared
            and declared.rim is not None
            and rule == "auto"
            and self.scene.geometry.geographic
        ):
            at_sea = declared.rim & ~world_land(*self.axes)[0]
            declared, off_grid = replace(declared, land=declared.land & ~at_sea), off_grid | at_sea
            if at_sea.any():
                self.findings.assume(
                    "The mask closes the grid's outer cells. Where they are at sea, they are taken "
                    "for an open boundary. For a closed basin, set flow.land: missing."
                )
        steps = [c.variable.resolution * abs(c.pieces[0].factor) for c in self.components]
        self._evidence = Evidence(
            self._stored,
            self.axes,
            self.scene.geometry,
            rule,
            declared,
            off_grid,
            wind=masks.is_wind(first.variable),
            depth=depth_of(first, files.pool),
            zero=0.51 * max(steps),
        )
        self._census = self._evidence.census(0, len(self.times) - 1, RECORD_FIELDS)
        if not self._census.counts:
            raise InputError(
                f"{first.variable} has no values in the part that is read.", "flow.path"
            )
        self._verdict = self._evidence.judge(self._census)
        self._adopt(self._verdict)
        self._report(self._cover(self._census))
        return declared.masks if declared else ()

    def during(self, start: float, end: float) -> "FileSeries":
        slack = 1e-6 * np.nan_to_num(self.time_step)
        first = max(0, int(np.searchsorted(self.times, min(start, end) + slack, "right")) - 1)
        last = min(int(np.searchsorted(self.times, max(start, end) - slack)), len(self.times) - 1)
        first, last = min(first, last), max(first, last)
        if self._indices and first in self._indices and last in self._indices:
            return self
        record, indices = self._record, range(first, last + 1)
        window = record._latest
        if window is None or window._indices != indices:
            window = copy.copy(record)
            window._indices, window._latest = indices, None
            census = self._evidence.census(first, last, WINDOW_FIELDS)
            if census.counts:
                verdict = self._evidence.revise(record._verdict, record._census, census)
                if verdict is not record._verdict:
                    window._adopt(verdict)
                window._cover(census)
            record._latest = window
        return window

    def _adopt(self, verdict: Verdict) -> None:
        land = Land(self.axes[0], self.axes[1], verdict.land) if verdict.land.any() else None
        self.scene = replace(self.scene, land=land)
        self.outside = verdict.beyond if verdict.beyond.any() else None
        self._verdict, barred = verdict, verdict.land | verdict.beyond
        self._barred = barred if barred.any() else None

    def _cover(self, census: Census) -> Bools:
        """Give the scene its coverage, and return what is missing for a while."""
        beyond = self._verdict.beyond
        gaps = census.missing & ~self._verdict.land & ~beyond
        coverage = Coverage(self.axes[0], self.axes[1], beyond, gaps)
        self.scene = replace(self.scene, coverage=coverage if (beyond | gaps).any() else None)
        return gaps

    def _report(self, gaps: Bools) -> None:
        verdict, counts = self._verdict, self._census.counts
        for topic, mask, reasons in (
            ("land", verdict.land, verdict.why_land),
            ("beyond", verdict.beyond, verdict.why_beyond),
        ):
            if mask.any():
                self.findings.read(topic, f"{_nodes(mask)}: {'; or '.join(reasons)}")
            elif topic == "land":
                self.findings.read(topic, "none")
        if gaps.any():
            worst = self.scene.clock.format(self.times[max(counts, key=counts.__getitem__)])
            text = f"{_nodes(gaps)}: they are not land, but lack values"
            if len(self.times) > 1:
                text += (
                    f" at times. Of {counted(len(counts), 'field(s)')} looked at, {worst} lacks "
                    "the most"
                )
            self.findings.read("missing", text)
        for text in verdict.assumed:
            self.findings.assume(text)

    def read(self, index: int, window: tuple[slice, ...]) -> Floats:
        index = range(len(self.times))[index]
        field = self.decode(index, window, ahead=True)
        if np.isnan(field).all() and self._is_empty(index, window):
            variable = self.components[0].piece_at(index).variable
            raise InputError(
                f"{variable} is NaN everywhere at {self.scene.clock.format(self.times[index])}. "
                "Remove that time from the data to interpolate across it, or choose another "
                "time.start.",
                "flow.path",
            )
        return field

    def decode(self, index: int, window: tuple[slice, ...] | None, *, ahead: bool) -> Floats:
        """As `read`, but an empty field is no error. No ``window`` means the whole grid."""
        window = window or (slice(None),) * len(self.axes)
        field = self._stored(index, window, ahead)
        if self._barred is not None:
            field[..., self._barred[window[1], window[0]], :] = np.nan
        return field

    def _stored(
        self, index: int, window: tuple[slice, ...] | None = None, ahead: bool = False
    ) -> Floats:
        """A field with whatever the file has on land."""
        window = window or (slice(None),) * len(self.axes)
        if self.resampler:
            field = self.resampler.read(self.components, index, window, ahead)
        else:
            parts = [component.read(index, window, ahead=ahead) for component in self.components]
            field = np.stack(parts, axis=-1)
        missing = np.isnan(field[..., 0])
        for component in range(1, field.shape[-1]):
            missing |= np.isnan(field[..., component])
        field[missing] = np.nan
        if self.angular:
            latitudes = self.axes[1][window[1]]
            points = np.stack([np.zeros_like(latitudes), latitudes], axis=-1)
            field *= self.scene.geometry.scale(points)[:, None, :]
        return field

    def _is_empty(self, index: int, window: tuple[slice, ...]) -> bool:
        """Whether a window with no values shows a missing field, and not just land or ice."""
        if self._barred is not None and self._barred[window[1], window[0]].all():
            return False
        return bool(np.isnan(self.decode(index, None, ahead=False)).all())


def _nodes(mask: Bools) -> str:
    return f"{counted(mask.sum(), 'node(s)')}, {mask.mean():.1%} of the grid"
