"""Even triangle meshes of polygons."""

from typing import Any

import numpy as np
import shapely

from coherent.core.arrays import Floats
from coherent.core.errors import InputError
from coherent.geometry.mesh import Mesh
from coherent.geometry.spaces import Geometry

#: Lattice points keep this many spacings from the outline, so that no triangle is a sliver.
_CLEARANCE = 0.55


def mesh_polygon(geometry: Geometry, polygon: Any, nodes: int) -> Mesh:
    """A mesh of about ``nodes`` points that follows a shapely polygon's outline and holes.

    It holds all the polygon's corners, more points along long sides, and a lattice of equilateral
    triangles inside. The polygon may be in several parts, and must not go all round the geometry.
    """
    try:
        import pythoncdt as cdt
    except ImportError:  # it has no wheel for Windows on ARM
        raise InputError(
            "Meshing a polygon needs pythoncdt, which is not installed. Run `pip install "
            "pythoncdt`, which may need a C++ compiler, or give a mesh that is made already."
        ) from None
    if polygon.is_empty or not polygon.is_valid or not polygon.area > 0:
        reason = "it has no area" if polygon.is_valid else shapely.is_valid_reason(polygon)
        raise InputError(f"The polygon cannot be meshed: {reason}.")
    centre = np.reshape(polygon.bounds, (2, 2)).mean(axis=0)
    spacing = np.sqrt(2 / np.sqrt(3) * polygon.area / nodes)
    # Sides are straight in the polygon's own coordinates, and may bend on the chart.
    flat = shapely.transform(
        shapely.segmentize(polygon, spacing), lambda points: geometry.offset(centre, points)
    )
    if not flat.is_valid:
        raise InputError("The polygon goes too far round a periodic axis to be meshed.")
    spacing = np.sqrt(2 / np.sqrt(3) * flat.area / nodes)
    flat = shapely.simplify(flat, 1e-6 * spacing)  # straight sides are divided afresh
    for _ in range(3):  # the outline takes its share of the nodes
        rings, inner = _nodes(flat, spacing)
        wanted = np.clip(nodes / (sum(map(len, rings)) + len(inner)), 0.5, 2.0)
        spacing /= np.sqrt(wanted)

    # Rings may touch at a point, which the triangulation must be given only once.
    outline, number = np.unique(np.vstack(rings), axis=0, return_inverse=True)
    loops = np.split(number.ravel(), np.cumsum([len(ring) for ring in rings])[:-1])
    sides = np.vstack([np.column_stack([loop, np.roll(loop, -1)]) for loop in loops])
    triangulation = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.TRY_RESOLVE, 0.0
    )
    triangulation.insert_vertices(np.vstack([outline, inner]))
    triangulation.insert_edges(sides.astype(np.uintc))
    triangulation.erase_outer_triangles_and_holes()
    vertices = triangulation.vertices_array()
    points = geometry.move(centre, np.column_stack([vertices["x"], vertices["y"]]))
    cells = triangulation.triangles_array()["vertices"].astype(np.int32)
    return Mesh(geometry, geometry.wrap(points), cells)


def _nodes(polygon: Any, spacing: float) -> tuple[list[Floats], Floats]:
    """The points along each ring, and those inside."""
    parts = shapely.get_parts(shapely.segmentize(polygon, spacing))
    rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(parts)]
    core = polygon.buffer(-_CLEARANCE * spacing)
    if core.is_empty:
        return rings, np.empty((0, 2))
    west, south, east, north = core.bounds
    across = np.arange(west - spacing / 4, east + spacing, spacing)
    shapely.prepare(core)
    inner = []
    for row, y in enumerate(np.arange(south + spacing / 100, north, spacing * np.sqrt(3) / 2)):
        x = across + row % 2 * spacing / 2
        x = x[shapely.contains_xy(core, x, y)]
        inner.append(np.column_stack([x, np.full(len(x), y)]))
    return rings, np.vstack([np.empty((0, 2)), *inner])
