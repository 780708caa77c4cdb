"""A quick look at gridded data: where they have water, and how fast it stirs."""

from bisect import bisect
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from coherent.core.arrays import Bounds, Floats
from coherent.core.errors import InputError
from coherent.core.notices import Silence, listening
from coherent.flows.base import VelocityFlow

_SAMPLES = 20_000


@dataclass(frozen=True)
class Survey:
    """A domain of one field, sampled on a coarse lattice.

    Attributes
    ----------
    wet
        The share of the domain that has water.
    cells
        About how many of the data's cells that is.
    speed, shear
        The median speed, and the root mean square of the velocity gradient's norm.
    width
        The domain's shortest side, in length units.
    period
        The time in which the main eddies turn once; infinite if no water circles. It is from the
        rate of rotation, as a mean over the kinetic energy of the water that circles.
    """

    wet: float
    cells: float
    speed: float
    shear: float
    width: float
    period: float = np.inf


def survey(flow: VelocityFlow, bounds: Bounds, time: float) -> Survey:
    assert flow.extent.spacing is not None
    geometry, spacing = flow.scene.geometry, np.array(flow.extent.spacing)
    points = lattice(bounds).reshape(-1, len(bounds))
    velocity = wet_velocity(flow, time, points)
    wet = np.isfinite(velocity).all(axis=-1)
    if not wet.any():
        raise InputError(
            "The data have no values in this domain. Move it to where there is fluid.", "domain"
        )
    points, velocity = points[wet], velocity[wet]
    scale, sides = geometry.scale(points), np.ptp(bounds, axis=1)
    cells = flow.sampled.cell_count(bounds) if flow.sampled else None
    if cells is not None:  # a mesh's cells may be far from typical here
        spacing *= np.sqrt(wet.mean() * np.prod(sides / spacing) / max(cells, 1))
    gradient = [
        (wet_velocity(flow, time, points + step) - velocity) / (scale @ step)[:, None]
        for step in np.diag(spacing / 2)
    ]
    determinants = np.linalg.det(np.nan_to_num(np.stack(gradient, axis=-1)))
    energy = np.sum(velocity**2, axis=-1) * (determinants > 0)
    rate = energy @ np.sqrt(determinants.clip(0)) / (energy.sum() or 1.0)
    return Survey(
        wet=float(wet.mean()),
        cells=float(wet.mean() * np.prod(sides / spacing)),
        speed=float(np.median(np.linalg.norm(velocity, axis=-1))),
        shear=float(np.sqrt(np.nansum(np.square(gradient)) / len(points))),
        width=float(np.min(sides * np.median(scale, axis=0))),
        period=float(2 * np.pi / rate) if rate and geometry.dim == 2 else np.inf,
    )


def liveliest_part(flow: VelocityFlow, bounds: Bounds, time: float, cells: float) -> Bounds:
    """The box of about this many cells in which the most water moves fastest."""
    assert flow.extent.spacing is not None
    spacing, sides = np.array(flow.extent.spacing), np.ptp(bounds, axis=1)
    size, wanted = sides.copy(), cells
    for done, axis in enumerate(np.argsort(sides / spacing)):  # a short side is kept whole
        count = min(sides[axis] / spacing[axis], cells ** (1 / (len(sides) - done)))
        size[axis], cells = count * spacing[axis], cells / count

    points = lattice(bounds)
    speed = np.linalg.norm(wet_velocity(flow, time, points.reshape(-1, len(bounds))), axis=-1)
    speed = np.nan_to_num(speed).reshape(points.shape[:-1])
    window = np.maximum(1, np.round(size / sides * speed.shape)).astype(int)
    best = ndimage.uniform_filter(speed, window, mode="constant").argmax()
    lowest, highest = np.transpose(bounds)

    def box(factor: float) -> Bounds:
        reach = np.minimum(factor * size, sides)
        lower = np.clip(points.reshape(-1, len(bounds))[best] - reach / 2, lowest, highest - reach)
        return tuple(zip(lower.tolist(), (lower + reach).tolist(), strict=True))

    if (mesh := flow.sampled) is None or mesh.cell_count(bounds) is None:
        return box(1.0)
    factors = np.geomspace(0.01, 100, 128)  # a mesh may be finer or coarser there than elsewhere
    return box(factors[bisect(factors[1:], wanted, key=lambda f: mesh.cell_count(box(f)) or 0.0)])


def outflow(flow: VelocityFlow, bounds: Bounds, time: float, duration: float) -> float:
    """The share of a domain's water that would leave the data, if one field's flow went on.

    Water that meets the edge is counted as it moves straight ahead. The result may exceed one.
    """
    assert flow.extent.bounds is not None
    geometry, points = flow.scene.geometry, lattice(bounds).reshape(-1, len(bounds))
    velocity = wet_velocity(flow, time, points)
    wet = np.isfinite(velocity).all(axis=-1)
    points, velocity = points[wet], velocity[wet]
    if not velocity.any():
        return 0.0
    # A short move measures the flux through the edge. An edge that is further off takes longer.
    sides = np.ptp(bounds, axis=1)
    room = np.ptp(flow.extent.bounds, axis=1) - sides
    rate = np.abs(velocity / geometry.scale(points)).mean(axis=0)
    part = min(1.0, 1 / np.max(abs(duration) * rate / (0.03 * sides + room.clip(0) / 2)))
    moved = geometry.move(points, velocity * duration * part)
    with listening(Silence()):
        gone = np.isnan(flow.velocity(time, moved)).any(axis=-1) & ~flow.scene.on_land(moved)
        gone[gone] = ~flow.blocked(time, moved[gone])
    return float(gone.mean() / part)


def lattice(bounds: Bounds, samples: int = _SAMPLES) -> Floats:
    """About so many points (x, y, [z,] axis), at the centres of equal cells."""
    count = round(samples ** (1 / len(bounds)))
    axes = [a + (b - a) * (np.arange(count) + 0.5) / count for a, b in bounds]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def wet_velocity(flow: VelocityFlow, time: float, points: Floats) -> Floats:
    """The velocity, which is NaN on land too."""
    with listening(Silence()):
        velocity = flow.velocity(time, points)
    return np.where(flow.scene.on_land(points)[:, None], np.nan, velocity)
