"""Where a mesh's boundary is open, judged by the flow across it, for files that do not say.

A grid's test, in `velocity.edges`, cannot serve here. It gives one verdict for a whole patch of
empty nodes, and allows for analysed currents that cross their own coasts. A mesh's outer loop is
part coast and part open, and its model lets next to nothing through the coast.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from coherent.core.arrays import Bools, Floats, Ints, cross
from coherent.geometry.unstructured.faces import Faces

#: The flow is summed over so many sides to either hand, so that the steps of a coast cancel.
_REACH = 2

#: A boundary is open where this share of the flow crosses it, and on from there while the lower
#: share does. One side alone, as in a narrow outlet, needs the highest.
_HEAD_ON, _CROSSING, _STILL_CROSSING = 0.8, 0.5, 0.25

#: Flow that is slower than this share of the typical speed counts for less.
_SLOW = 0.2

#: So many sides between two open stretches are open too, if they make no headland or bay.
_LONGEST_GAP = 5


@dataclass(frozen=True, eq=False)
class _Loops:
    """The side that follows each one along the boundary, and the side before it."""

    after: Ints
    before: Ints

    def summed(self, values: Floats) -> Floats:
        """Over the sides within `_REACH`, for values (time, side)."""
        total, ahead, behind = values.copy(), self.after, self.before
        for _ in range(_REACH):
            total += values[:, ahead] + values[:, behind]
            ahead, behind = self.after[ahead], self.before[behind]
        return total

    def stretches(self, marked: Bools) -> Ints:
        """A label for each side, which neighbours share if both are marked."""
        joined = np.flatnonzero(marked & marked[self.after])
        links = (np.ones(len(joined)), (joined, self.after[joined]))
        return np.asarray(connected_components(sparse.coo_array(links, (len(marked),) * 2))[1])

    def spread(self, seeds: Bools, through: Bools) -> Bools:
        labels = self.stretches(seeds | through)
        return np.isin(labels, labels[seeds])


def crossed_sides(faces: Faces, velocity: Floats, typical: float) -> Bools:
    """Whether each side of the boundary is open.

    Parameters
    ----------
    velocity : (time, side, 2)
        On the boundary, at a few times.
    typical
        The speed that is usual in the whole mesh.
    """
    tails, heads = faces.ends(faces.boundary).T
    if not len(tails):
        return np.zeros(0, dtype=bool)
    after = np.empty(len(tails), dtype=np.intp)
    after[np.argsort(heads, kind="stable")] = np.argsort(tails, kind="stable")
    loops = _Loops(after, np.argsort(after))
    vectors = faces.geometry.offset(faces.nodes[tails], faces.nodes[heads])
    lengths, velocity = np.linalg.norm(vectors, axis=1), np.nan_to_num(velocity)
    flux, speed = cross(velocity, vectors), np.linalg.norm(velocity, axis=-1)
    most = np.maximum(speed, _SLOW * typical) * lengths

    own, net = _share(flux, most), loops.summed(flux)
    wide, one_way = _share(net, loops.summed(most)), _share(net, loops.summed(np.abs(flux)))
    outlets = (own > _HEAD_ON) & (one_way > _HEAD_ON) & (speed.max(axis=0) > 2 * typical)
    seeds = ((wide > _CROSSING) & (own > _STILL_CROSSING)) | outlets
    opened = loops.spread(seeds, (own > _STILL_CROSSING) & (wide > _STILL_CROSSING))
    opened |= _along_cuts(faces, loops, opened)
    return (opened | _short_gaps(loops, opened, vectors)) & ~_round_islands(faces, loops)


def _round_islands(faces: Faces, loops: _Loops) -> Bools:
    """The sides of loops that run clockwise, and so round a hole. One across a seam is not told."""
    tails, heads = faces.nodes[faces.ends(faces.boundary).T]
    labels, vectors = loops.stretches(np.ones(len(tails), bool)), faces.between(tails, heads)
    areas = np.bincount(labels, cross(tails - tails.mean(axis=0), vectors))
    jumps = np.bincount(labels, (vectors != heads - tails).any(axis=1))
    return np.asarray(((areas < 0) & (jumps == 0))[labels])


def _share(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.sqrt(np.sum(part**2, axis=0) / (np.sum(whole**2, axis=0) + 1e-300)))


def _along_cuts(faces: Faces, loops: _Loops, opened: Bools) -> Bools:
    """The ragged edges of a box that was cut from a larger mesh, if water crosses any part of them.

    A wall that is built along the box is straight, and may have an opening in it.
    """
    ends = faces.nodes[faces.ends(faces.boundary)]
    cells = faces.sizes[faces.owners[faces.boundary], None] / faces.geometry.scale(ends[:, 0])
    cuts = np.zeros(len(ends), dtype=bool)
    for axis, limits in enumerate(faces.bounds):
        for limit in limits:
            depth = np.abs(ends[..., axis] - limit).max(axis=1) / cells[:, axis]
            run = loops.spread(opened & (depth < 1.5), depth < 1.5)
            if run.sum() > _LONGEST_GAP and np.median(depth[run]) > 0.2:
                cuts |= run
    return cuts


def _short_gaps(loops: _Loops, opened: Bools, vectors: Floats) -> Bools:
    labels = loops.stretches(~opened)
    chords = np.hypot(*(np.bincount(labels, part) for part in vectors.T))
    straight = chords > 0.5 * np.bincount(labels, np.linalg.norm(vectors, axis=1))
    counts, beside = np.bincount(labels), loops.stretches(opened)
    # The open stretches on both sides must together be the longer, or this is a pier between them.
    sizes = np.bincount(beside)[beside] * opened
    around = np.bincount(labels, sizes[loops.after] + sizes[loops.before])
    return np.asarray((straight & (counts <= _LONGEST_GAP) & (around > 2 * counts))[labels])
