"""Why a dataset has no value at a node: it is land, beyond the data, or missing for a while.

Only a node that has no value in any field can be land or beyond the data. That is judged on
fields from all over the record, and again with those of a run's window.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from coherent.core.arrays import Bools, Floats
from coherent.flows.coast import Extrapolation
from coherent.geometry.spaces import Geometry
from coherent.readers.series.values import typical_magnitude
from coherent.readers.store.names import listing
from coherent.readers.velocity.edges import Chart, Division, divide
from coherent.readers.velocity.masks import Declared

#: Fields of about this many nodes in all are looked at, and never fewer than three fields.
_NODES_READ = 5e6
RECORD_FIELDS, WINDOW_FIELDS = 16, 128

#: Below this many metres, it is the sea bed that ends the data.
_DEEP = 20.0

_CACHED_BYTES = 16e6


@dataclass(frozen=True, eq=False)
class Census:
    """What the nodes (y, x) hold in some fields.

    Attributes
    ----------
    alive, present, missing
        In at least one field, the node has a value other than zero, any value, or none.
    counts
        How many nodes have no value, in each field that was looked at and is not empty.
    """

    alive: Bools
    present: Bools
    missing: Bools
    counts: dict[int, int]

    def __or__(self, other: "Census") -> "Census":
        counts = dict(sorted((self.counts | other.counts).items()))
        masks = self.alive | other.alive, self.present | other.present, self.missing | other.missing
        return Census(*masks, counts)


@dataclass(frozen=True, eq=False)
class Verdict:
    """Masks (y, x) of what is ``land`` and what is ``beyond`` the data, each with its reasons."""

    land: Bools
    beyond: Bools
    why_land: list[str]
    why_beyond: list[str]
    assumed: list[str]


@dataclass(eq=False)
class Evidence:
    """All that bears on a dataset's land.

    Attributes
    ----------
    read
        Gives a whole field ([z,] y, x, component) as it is stored, by its index.
    rule
        The value of ``flow.land``.
    off_grid
        The nodes beyond the model's own grid.
    zero
        No larger value than this is told from zero by the data's packing.
    """

    read: Callable[[int], Floats]
    axes: Sequence[Floats]
    geometry: Geometry
    rule: str
    declared: Declared | None
    off_grid: Bools
    wind: bool
    depth: float
    zero: float
    _fields: dict[int, np.ndarray] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_fields": {}}

    def census(self, first: int, last: int, most: int) -> Census:
        """Of at most so many fields, spread evenly between two indices."""
        count = int(np.clip(_NODES_READ // np.prod([len(axis) for axis in self.axes]), 3, most))
        shape, counts = self.off_grid.shape, {}
        union = np.zeros((3, -(-self.off_grid.size // 8)), np.uint8)
        for index in np.unique(np.linspace(first, last, count).round().astype(int)).tolist():
            bits = self._bits(index)
            if (missing := int(np.bitwise_count(bits[2]).sum())) < self.off_grid.size:
                union |= bits
                counts[index] = missing
        masks = np.unpackbits(union, axis=1, count=self.off_grid.size).view(bool)
        alive, present, missing = masks.reshape(3, *shape)
        return Census(alive, present, missing, counts)

    def _bits(self, index: int) -> np.ndarray:
        bits = self._fields.get(index)
        if bits is None:
            size = self._size(index).ravel()
            bits = np.packbits([size > self.zero, size >= 0, np.isnan(size)], axis=1)
            if len(self._fields) * bits.nbytes < _CACHED_BYTES:
                self._fields[index] = bits
        return bits

    def _size(self, index: int) -> Floats:
        """The largest component at each node (y, x), at any depth."""
        size: Floats = np.maximum.reduce(list(np.abs(np.moveaxis(self.read(index), -1, 0))))
        return np.fmax.reduce(size) if size.ndim == 3 else size

    def judge(self, census: Census) -> Verdict:
        nothing = np.zeros_like(self.off_grid)
        masked = self.declared.land if self.declared else nothing
        lifeless = ~census.alive & ~self.off_grid & ~masked
        empty, assumed = lifeless & ~census.present, []
        why_land = (
            [f"the data's mask says so ({listing(self.declared.names)})"] if self.declared else []
        )
        why_beyond = ["they are off the model's own grid"] if self.off_grid.any() else []
        if self.rule != "none" and not self.wind and not self.declared:
            zeros = self._stored_as_zeros(lifeless & ~empty, empty, census)
            if zeros.any():
                empty = empty | zeros
                assumed.append(
                    "Patches of exact zeros are taken to have no value. If they are fluid at rest, "
                    "set flow.land: none."
                )
        if not empty.any():
            return Verdict(masked, self.off_grid, why_land, why_beyond, assumed)
        found = self._divide(empty, census)
        why_land += [found.why_land] * bool(found.land.any())
        why_beyond += [found.why_beyond] * bool(found.beyond.any())
        if found.beyond.any() and self.rule != "none":
            assumed.append(
                f"{found.beyond.mean():.1%} of the grid has no values but is not taken for land, "
                "so tracers leave the data there. If it is land, set flow.land: missing."
            )
        return Verdict(
            masked | found.land, self.off_grid | found.beyond, why_land, why_beyond, assumed
        )

    def revise(self, verdict: Verdict, record: Census, window: Census) -> Verdict:
        """The verdict on a record, in the light of a window's fields."""
        census, settled = record | window, verdict.land | verdict.beyond
        stale = window.alive & ~record.alive & settled
        if self.declared:
            stale &= ~self.declared.land
        # Fields outside the window may have numbers on land, as another product's would.
        absent = ~window.present & ~settled
        if absent.sum() > verdict.land.sum() and self.geometry.geographic:
            chart = Chart.of(self.axes, self.geometry, None)
            if chart.describes(window.alive) and (absent & chart.solid).sum() > verdict.land.sum():
                kept = ~(absent & chart.near)
                return self.judge(
                    replace(window, alive=census.alive & kept, present=census.present & kept)
                )
        return self.judge(census) if stale.any() else verdict

    def _divide(self, empty: Bools, census: Census) -> Division:
        nothing = np.zeros_like(empty)
        if self.rule == "missing":
            return Division(empty, nothing, "they have no value, and flow.land is missing")
        if self.rule == "none":
            return Division(nothing, empty, "", "they have no value, and flow.land is none")
        if self.wind:
            return Division(nothing, empty, "", "they have no value, and land does not stop wind")
        if self.geometry.dim == 3:
            return Division(empty, nothing, "they have no value at any depth")
        if self.depth > _DEEP:
            why = f"they have no value at {self.depth:g} m, so they are in the sea bed"
            return Division(empty, nothing, why)
        masked = self.declared.land if self.declared else None
        water = ~empty & ~self.off_grid & ~(nothing if masked is None else masked)
        some = list(census.counts)[:: -(-len(census.counts) // 3)]
        flows = partial(map, self._flow, some)
        return divide(empty, water, census.missing, self.axes, self.geometry, masked, flows)

    def _flow(self, index: int) -> Floats:
        """A field's velocity or, for sea level, something that points along its contours."""
        stored = self.read(index)
        if stored.shape[-1] > 1:
            return stored
        missing = ~(np.abs(stored[..., 0]) > self.zero)
        height = Extrapolation(missing, np.zeros_like(missing), 1)(stored[..., 0])
        by_y, by_x = np.gradient(height, self.axes[1], self.axes[0])
        east = np.maximum(np.cos(np.radians(self.axes[1])), 0.01)[:, None]
        return np.stack([-by_y, by_x / east], axis=-1)

    def _stored_as_zeros(self, zeros: Bools, empty: Bools, census: Census) -> Bools:
        """Those of the nodes that are always zero which stand for no value."""
        nothing = np.zeros_like(zeros)
        if not (self.geometry.geographic and zeros.any() and census.alive.any()):
            return nothing
        chart = Chart.of(self.axes, self.geometry, None)
        mapped = chart.describes(census.alive)
        # A flow that fades until it is rounded to zero has next to no speed beside its zeros.
        speeds = self._size(next(iter(census.counts)))
        shore = speeds[ndimage.binary_dilation(zeros) & census.alive]
        sharp = typical_magnitude(shore) >= 0.05 * np.sqrt(np.nanmean(speeds[census.alive] ** 2))
        in_patches = ndimage.binary_erosion(zeros, np.ones((3, 3))).any()
        if sharp and in_patches and not empty.any() and zeros.sum() < 0.7 * (~self.off_grid).sum():
            return zeros
        if not mapped:
            return nothing
        patches, count = ndimage.label(zeros)
        ashore, nodes = (np.bincount(patches[m], minlength=count + 1) for m in (chart.some, zeros))
        solid = np.bincount(patches[chart.solid], minlength=count + 1)
        inland = zeros & ((ashore > 0.5 * nodes) | (sharp & (solid > 0)))[patches]
        return inland if (inland & chart.solid).any() else nothing
