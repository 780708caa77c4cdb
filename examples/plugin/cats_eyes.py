"""A flow, an operator and a detector from outside the package, with public names alone."""

import numpy as np
from pydantic import Field
from scipy import sparse

import coherent


class CatsEyesSettings(coherent.Settings):
    concentration: float = Field(0.5, ge=0, lt=1)
    """From 0, a plain shear layer, towards 1, a row of point vortices."""
    wobble: float = 0.1
    """The speed at which the row is shaken across the stream."""


class CatsEyes(coherent.VelocityFlow):
    """Stuart's row of vortices in a shear layer."""

    scene = coherent.Scene(coherent.Box(((0.0, 4 * np.pi), None)))
    extent = coherent.Extent(bounds=((0.0, 4 * np.pi), (-2.5, 2.5)), window=(0.0, 30.0))

    def __init__(self, concentration, wobble):
        self.concentration, self.wobble = concentration, wobble

    def velocity(self, time, points):
        x, y = points[:, 0], points[:, 1] - self.wobble * np.sin(time)
        velocity = np.column_stack([np.sinh(y), self.concentration * np.sin(x)])
        return velocity / (np.cosh(y) + self.concentration * np.cos(x))[:, None]


@coherent.register("flow", "cats_eyes", CatsEyesSettings)
def cats_eyes(settings, run):
    """Two of Stuart's vortices, on a cylinder."""
    return CatsEyes(settings.concentration, settings.wobble)


def rim_of(nodes):
    """The tracers that start on the highest or the lowest row."""
    y = nodes.frames[0].mesh.points[:, 1]
    return (y == y.min()) | (y == y.max())


@coherent.register("operator", "neighbours", nodes="tracers")
def neighbours(settings, run):
    """The Laplacian of the graph that links tracers whenever they share a cell of a mesh."""
    nodes = run.nodes
    count = len(nodes.weights)
    cells = np.concatenate([frame.mesh.cells for frame in nodes.frames])
    ends = cells.ravel(), np.roll(cells, 1, axis=1).ravel()
    links = sparse.csr_array((np.ones(cells.size), ends), (count, count))
    links = (links + links.T) / len(nodes.frames)
    stiffness = sparse.diags_array(links.sum(axis=1)) - links
    free = sparse.eye_array(count, format="csc")[:, (nodes.weights > 0) & ~rim_of(nodes)]
    mass = sparse.diags_array(nodes.weights)
    pencil = coherent.Pencil(free.T @ stiffness @ free, free.T @ mass @ free, free)
    return coherent.Operator("laplace", "dirichlet", pencil, nodes)


class HomeSettings(coherent.Settings):
    reach: float = Field(2.0, gt=0)
    """How far along the stream a tracer may get from a vortex's centre."""


def many_times(settings, choices):
    choices.prefer("time.step", 1.0, "a tracer must not slip past between two stored times")


@coherent.register("sets", "homebodies", HomeSettings, defaults=many_times)
def homebodies(settings, run):
    """The tracers that never get far from a vortex's centre. It needs no spectrum."""
    geometry, positions = run.flow.scene.geometry, run.trajectories.positions
    centres = np.array([[np.pi, 0.0], [3 * np.pi, 0.0]])
    farthest = np.abs(geometry.offset(centres, positions[:, :, None])[..., 0]).max(axis=0)
    return coherent.measure_sets(run.nodes, -farthest, -settings.reach)
