"""Chains and flows whose answers are known."""

import numpy as np

from coherent.flows.base import Extent, VelocityFlow
from coherent.geometry.boxes import Boxes
from coherent.geometry.scene import Scene
from coherent.geometry.spaces import Box
from coherent.trajectories.base import Trajectories


def torus_boxes(*shape):
    bounds = ((0.0, 2 * np.pi),) * len(shape)
    return Boxes.regular(Box(bounds), bounds, shape)


def mover(function):
    """An `Advect` that takes points to ``function(points, elapsed time)``."""

    def advect(points, times):
        positions = np.stack([function(points, t - times[0]) for t in times])
        return Trajectories(times, positions, Scene(Box((None,) * points.shape[1])))

    return advect


def translation(*velocity):
    return mover(lambda points, time: points + time * np.array(velocity))


class Field(VelocityFlow):
    def __init__(self, geometry, function):
        self.scene, self.extent, self.function = Scene(geometry), Extent(), function

    def velocity(self, time, points):
        components = np.broadcast_arrays(*self.function(time, *points.T), points[:, 0])
        return np.column_stack(components[:-1])


def planted_chain(sizes, leak=0.02, links=12, seed=0):
    """A row-stochastic matrix with noisy blocks in shuffled order, and each state's block."""
    random = np.random.default_rng(seed)
    blocks = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
    matrix = np.zeros((len(blocks),) * 2)
    for state, block in enumerate(blocks):
        inside = random.choice(np.flatnonzero(blocks == block), links)
        np.add.at(matrix[state], inside, (1 - leak) * random.dirichlet(np.full(links, 5)))
        np.add.at(matrix[state], random.choice(len(blocks), 2), leak * random.random(2))
    return matrix / matrix.sum(axis=1, keepdims=True), blocks


def same_partition(labels, truth):
    pairs = set(zip(labels.tolist(), truth.tolist(), strict=True))
    return 0 not in labels and len(pairs) == len(set(labels)) == len(set(truth))
