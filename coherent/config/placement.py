"""From a config's ``domain`` and ``time`` to tracers and their trajectories."""

import numpy as np

from coherent.config import timing
from coherent.config.sections import Domain, Time
from coherent.core.arrays import Bounds, Floats
from coherent.core.errors import InputError
from coherent.core.notices import detail
from coherent.core.wording import counted
from coherent.flows.base import Flow
from coherent.geometry.spaces import period_of
from coherent.trajectories.base import Advect, Trajectories
from coherent.trajectories.observed import ObservedFlow

AXES = ("x", "y", "z")


def times(window: Time, flow: Flow) -> Floats:
    """The stored times of a window whose defaults are filled in."""
    assert window.start is not None
    assert window.duration is not None
    assert window.step is not None
    clock = flow.scene.clock
    stored = timing.stored_times(
        timing.instant(window.start, clock, "time.start"),
        timing.duration(window.duration, clock, "time.duration"),
        timing.duration(window.step, clock, "time.step"),
    )
    return within_data(stored, flow)


def within_data(stored: Floats, flow: Flow) -> Floats:
    """The same times, if the flow is known at them."""
    if flow.extent.times is None:
        return stored
    clock, (first, last) = flow.scene.clock, flow.extent.times
    slack = 1 / 86400 if clock.calendar else 1e-9 * (last - first)  # dates are written to a second
    for time, end, key in ((stored[0], "starts", "start"), (stored[-1], "ends", "duration")):
        if not first - slack <= time <= last + slack:
            raise InputError(
                f"The window {end} at {clock.format(time)}, but the data run from "
                f"{clock.format(first)} to {clock.format(last)}.",
                f"time.{key}",
            )
    return np.clip(stored, first, last)


def bounds(domain: Domain, flow: Flow) -> Bounds:
    """The domain along each axis, ascending also across a seam."""
    geometry = flow.scene.geometry
    if domain.z and geometry.dim < 3:
        raise InputError("This flow has two dimensions. Leave z out.", "domain.z")
    found = []
    for name, seam, unit in zip(AXES, geometry.seams, geometry.coordinate_units, strict=False):
        key, interval = f"domain.{name}", getattr(domain, name)
        if interval is None:
            raise InputError("This flow has no domain of its own. Give one, such as [0, 1].", key)
        lower, upper = interval
        if seam and lower > upper:
            upper += period_of(seam)
        if lower >= upper:
            raise InputError("Give the lower end first, and a higher one second.", key)
        if seam and upper - lower > period_of(seam) * (1 + 1e-9):
            raise InputError(f"This is longer than the period, {period_of(seam):.10g}.", key)
        if unit == "degrees_north" and max(-lower, upper) > 90:
            raise InputError("Latitudes run from -90 to 90. Are x and y swapped?", key)
        found.append((lower, upper))
    _check_overlap(tuple(found), flow)
    return tuple(found)


def shape(domain: Domain, flow: Flow) -> tuple[int, ...]:
    dim = flow.scene.geometry.dim
    if domain.shape is None or len(domain.shape) != dim:
        raise InputError(f"Give {dim} numbers, one for each axis of this flow.", "domain.shape")
    return domain.shape


def node_count(domain: Domain, flow: Flow) -> float:
    """About how many tracers or boxes are in the fluid. It is 0 if they come from a file."""
    if domain.points:
        return 0.0
    if flow.observed_count and domain.shape is None:
        return float(flow.observed_count)
    lower, upper = np.transpose(bounds(domain, flow))
    sample = np.random.default_rng(0).uniform(lower, upper, (2000, len(lower)))
    return float(np.prod(shape(domain, flow), dtype=float) * np.mean(~flow.scene.on_land(sample)))


def follow(domain: Domain, flow: Flow, stored: Floats, advect: Advect) -> Trajectories:
    """The observed trajectories, or those of tracers seeded in the domain."""
    if not isinstance(flow, ObservedFlow):
        return advect(seeds(domain, flow), stored)
    if domain.points:
        raise InputError(
            "Observed trajectories take no new tracers. Leave it out.", "domain.points"
        )
    return flow.resample(stored, bounds(domain, flow) if domain.x else None)


def seeds(domain: Domain, flow: Flow) -> Floats:
    from coherent.geometry.seeding import mercator_grid, regular_grid

    geometry = flow.scene.geometry
    if domain.points:
        return _given_points(domain, flow)  # all kept, so that tracer i is the file's row i
    grid = mercator_grid if domain.seeding == "mercator" else regular_grid
    points = grid(geometry, bounds(domain, flow), shape(domain, flow))
    flow.describe_domain(bounds(domain, flow))
    wet = flow.seedable(points)
    if not wet.any():
        raise InputError(
            "The whole domain is land, or has no values. Move it to where there is fluid.",
            "domain",
        )
    if domain.seeding == "graded":
        return _graded_points(domain, flow, int(wet.sum()))
    if not wet.all():
        detail(
            counted(wet.sum(), f"of the {len(points):,} points of the grid is|are in the fluid.")
        )
    return points[wet]


def _graded_points(domain: Domain, flow: Flow, count: int) -> Floats:
    from coherent.flows.unstructured.flow import UnstructuredFlow
    from coherent.flows.unstructured.seeding import graded_seeds

    mesh = flow.without_noise
    if not isinstance(mesh, UnstructuredFlow):
        message = "Graded seeding follows an unstructured mesh, and this flow has none."
        raise InputError(f"{message} Use 'regular'.", "domain.seeding")
    points = graded_seeds(mesh, bounds(domain, flow), count)
    detail(counted(len(points), "tracer(s) is|are seeded in step with the mesh's resolution."))
    return points


def _given_points(domain: Domain, flow: Flow) -> Floats:
    from coherent.readers.points import read_points

    assert domain.points is not None
    return read_points(domain.points.path, flow.scene.geometry, key="domain.points")


def _check_overlap(domain: Bounds, flow: Flow) -> None:
    covered, geometry = flow.extent.bounds, flow.scene.geometry
    if covered is None or flow.extent.spacing is None:  # a model holds beyond its usual domain
        return
    centres = geometry.unwrap(np.mean(domain, axis=1), np.mean(covered, axis=1))
    for name, (lower, upper), centre, (first, last) in zip(
        AXES, domain, centres, covered, strict=False
    ):
        if abs(centre - (first + last) / 2) >= (upper - lower + last - first) / 2:
            raise InputError(
                f"[{lower:g}, {upper:g}] is outside the data, which cover [{first:g}, {last:g}].",
                f"domain.{name}",
            )
