"""The times of fields that are read from files, and the gaps between them."""

from collections.abc import Sequence

import numpy as np

from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.flows.series import Series
from coherent.geometry.scene import Scene
from coherent.readers.metadata.findings import Findings
from coherent.readers.metadata.times import format_span
from coherent.readers.series.component import Component
from coherent.readers.series.keys import SeriesKeys

#: By default, the longest gap that is interpolated over, in typical time steps.
MAX_GAP_STEPS = 5


class StoredSeries(Series):
    """Fields in files or a Dataset, on a grid or a mesh.

    Attributes
    ----------
    findings
        How the data were understood.
    """

    def __init__(
        self, components: Sequence[Component], scene: Scene, findings: Findings, keys: SeriesKeys
    ) -> None:
        self.components, self.scene, self.findings = list(components), scene, findings
        self.times = components[0].times[: 1 if keys.steady else None]
        self.max_gap = keys.max_gap

    @property
    def time_step(self) -> float:
        """The typical time between fields; NaN if there is only one."""
        steps = np.sort(np.diff(self.times))
        return float(steps[(len(steps) - 1) // 2]) if len(steps) else np.nan

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The times on either side of each place where fields are missing."""
        before = np.flatnonzero(np.diff(self.times) > 1.5 * self.time_step)
        return [(float(self.times[i]), float(self.times[i + 1])) for i in before]

    @property
    def gap_limit(self) -> float:
        return self.max_gap or MAX_GAP_STEPS * self.time_step

    @property
    def unbroken(self) -> tuple[float, float] | None:
        breaks = [time for gap in self.gaps if self._is_too_long(*gap) for time in gap]
        if not breaks:
            return None
        stretches = np.reshape([self.times[0], *breaks, self.times[-1]], (-1, 2))
        start, end = stretches[np.argmax(np.diff(stretches))]
        return float(start), float(end)

    def _is_too_long(self, start: float, end: float) -> bool:
        return end - start > self.gap_limit * (1 + 1e-6)

    def describe_gap(self, start: float, end: float) -> str:
        clock = self.scene.clock
        return f"{clock.format(start)} and {clock.format(end)} ({format_span(end - start, clock)})"

    def check_gaps(self, start: float, end: float) -> None:
        first, last = sorted((start, end))
        slack = 1e-6 * self.time_step
        crossed = [(a, b) for a, b in self.gaps if a < last - slack and b > first + slack]
        if not crossed:
            return
        a, b = max(crossed, key=lambda gap: gap[1] - gap[0])
        variable = self.components[0].piece_at(int(np.searchsorted(self.times, a))).variable
        limit, clock = self.gap_limit, self.scene.clock
        fact = (
            f"{variable} has a gap: there is no field between {self.describe_gap(a, b)}, where "
            f"the usual step is {format_span(self.time_step, clock)}."
        )
        if self._is_too_long(a, b):
            raise InputError(
                f"{fact} The limit is {format_span(limit, clock)}. Add the missing files, choose "
                "another time.start, or raise flow.max_gap.",
                "flow.max_gap",
            )
        more = f" It is the longest of {len(crossed)}." if len(crossed) > 1 else ""
        warn(f"{fact}{more} The flow is interpolated across it; flow.max_gap sets the limit.")
