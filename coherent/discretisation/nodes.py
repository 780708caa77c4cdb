"""The discretisation: what the rows of every vector stand for, and their mesh at each time."""

from dataclasses import dataclass, field

from coherent.core.arrays import Floats, Sparse
from coherent.core.reprs import short_repr
from coherent.geometry.boxes import Boxes
from coherent.geometry.mesh import Mesh
from coherent.geometry.scene import Scene
from coherent.trajectories.base import Trajectories


@dataclass(frozen=True, eq=False)
class Frame:
    """How a vector on the nodes looks at one time.

    Attributes
    ----------
    time
        On the scene's clock.
    mesh
        Values are linear on its cells: a mesh of the tracers, or of the centres of boxes.
    carry : (mesh point, node) or None
        None if mesh point i is node i, which keeps its value as it moves. Otherwise the
        push-forward, whose rows average over the nodes that the mass came from.
    mass : (mesh point,) or None
        With ``carry``: the mass that arrives at each mesh point, in the unit of `Nodes.weights`.
    """

    time: float
    mesh: Mesh
    carry: Sparse | None = None
    mass: Floats | None = None

    __repr__ = short_repr

    def values(self, vectors: Floats) -> Floats:
        """Vectors on the nodes, carried to this frame's mesh points.

        Parameters
        ----------
        vectors : (node, ...)
            One vector, or several as columns.

        Returns
        -------
        (mesh point, ...)
            Their values at this time.
        """
        return vectors if self.carry is None else self.carry @ vectors


@dataclass(frozen=True, eq=False)
class Nodes:
    """What the rows of the vectors stand for: tracers, boxes, mesh points or graph vertices.

    Attributes
    ----------
    weights : (node,)
        Each node's area, volume or mass. Zero marks a node that takes no part: its entry in every
        vector is zero, and SEBA does not count it.
    dim
        The dimension in Weyl's law.
    scene
        The geometry, clock, land and credit.
    frames
        The first is at the initial time, and its mesh points are the nodes. There is one for a
        static problem, and none without a geometry.
    trajectories
        The path of each node, if it is known.
    transitions : (node, point of the last frame) or None
        For a transfer operator, the share of each node's mass that goes to each end state. Without
        frames the end states are the nodes themselves.
    lost
        With ``transitions``, the share of all the mass that reaches no end state.
    step
        The time that ``transitions`` take, if they repeat and the sets stay in place.
    boxes
        The grid, if the mesh points are the centres of its boxes.
    """

    weights: Floats
    dim: int = 2
    scene: Scene = field(default_factory=Scene)
    frames: tuple[Frame, ...] = ()
    trajectories: Trajectories | None = None
    transitions: Sparse | None = None
    lost: float = 0.0
    step: float | None = None
    boxes: Boxes | None = None

    __repr__ = short_repr
