"""The sets' ids on a map, placed so that none hides another."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from scipy import ndimage

from coherent.core.arrays import Floats, Ints
from coherent.report.basemap import LAND_LAYER
from coherent.report.colours import INK
from coherent.report.eddy_shapes import are_eddies
from coherent.report.projections import coordinates
from coherent.report.raster import PIXELS, raster_of
from coherent.report.set_tracers import labels_at
from coherent.report.view import View, frame_at
from coherent.sets.base import CoherentSets

#: With more sets than this in view, their numbers would hide them.
_MOST_NUMBERED = 150
#: The width of a digit and the height of a line, in font sizes.
_DIGIT, _LINE = 0.68, 1.05
#: Where a number may stand beside its set, in order of preference.
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (0.7, 0.7), (-0.7, 0.7), (0.7, -0.7)])


def draw_numbers(
    ax: Axes, sets: CoherentSets, index: int, view: View, dark: frozenset[int] = frozenset()
) -> None:
    """Write each id in its set, or beside it. The largest go first, and some may find no room.

    The sets whose ids are in ``dark`` have a fill on which white is read best.
    """
    left, right, bottom, top = view.extent
    areas = {one.id: one.area for one in sets.sets if not one.background}
    anchors = [
        (number, place, room)
        for number, place, room in _anchors(sets, index, view)
        if number in areas and left <= place[0] <= right and bottom <= place[1] <= top
    ]
    if not 0 < len(anchors) <= _MOST_NUMBERED:
        return
    anchors.sort(key=lambda anchor: -areas[anchor[0]])
    ax.apply_aspect()
    transform, points_per_pixel = coordinates(ax), 72 / ax.figure.dpi
    places, rooms = (np.array([anchor[i] for anchor in anchors]) for i in (1, 2))
    centres = transform.transform(places) * points_per_pixel
    edges = transform.transform(places + np.outer(rooms, [1, 0])) * points_per_pixel
    radii = np.linalg.norm(edges - centres, axis=1)
    frame = Bbox(ax.bbox.get_points() * points_per_pixel)
    size, taken = 5.5 if len(anchors) > 20 else 7.0, list[Bbox]()
    for (number, place, _), centre, radius in zip(anchors, centres, radii, strict=True):
        half = size * np.array([_DIGIT * len(str(number)), _LINE]) / 2
        beside = _SIDES * (radius + half + 0.8)
        # Of the places beside a set, those that lie on no other set come first.
        gaps = np.linalg.norm(centre + beside[:, None] - centres, axis=2) - radii
        beside = beside[np.argsort((gaps < 0.7 * half.max()).any(axis=1), kind="stable")]
        for shift in [np.zeros(2), *beside] if radius > half.max() else beside:
            box = Bbox([centre + shift - half, centre + shift + half])
            if (
                frame.contains(*box.p0)
                and frame.contains(*box.p1)
                and not box.count_overlaps(taken)
            ):
                taken.append(box)
                white = number in dark and not shift.any()
                ax.annotate(
                    str(number),
                    tuple(ax.transData.inverted().transform(transform.transform(place))),
                    (shift[0], shift[1]),
                    textcoords="offset points",
                    size=size,
                    color="white" if white else INK,
                    ha="center",
                    va="center_baseline",
                    path_effects=[] if white else [withStroke(linewidth=1.2, foreground="#fffc")],
                    zorder=LAND_LAYER + 1,
                )
                break


def label_image(sets: CoherentSets, index: int, view: View, pixels: int) -> Ints:
    """The id at each pixel; 0 in no set, and −1 off the nodes."""
    frame, labels = frame_at(sets.nodes, float(sets.times[index])), labels_at(sets, index)
    assert labels is not None
    return raster_of(frame, sets.nodes, view, pixels).labels(labels)


def _anchors(sets: CoherentSets, index: int, view: View) -> list[tuple[int, Floats, float]]:
    """Each set's id, a point well inside it, and its radius there in units of the x axis."""
    left, right, bottom, top = view.extent
    radii = np.array([one.radius for one in sets.sets]) / view.scale[view.axes[0]]
    small = view.geometry.dim == 2 and bool(np.all(radii < 0.03 * (right - left)))
    at_centroids = {
        one.id: (one.id, view.place(one.centroids[index])[list(view.axes)], radius)
        for one, radius in zip(sets.sets, radii, strict=True)
    }
    compact = small or are_eddies(sets) or _are_carried(sets)
    if compact or not sets.nodes.frames or labels_at(sets, index) is None:
        return list(at_centroids.values())
    # The centroid of a band or a ring can lie outside it.
    labels, anchors = label_image(sets, index, view, PIXELS // 8), []
    pixel = np.array([right - left, top - bottom]) / labels.shape[::-1]
    for number, box in enumerate(ndimage.find_objects(np.maximum(labels, 0)), start=1):
        if box is not None:
            depth = ndimage.distance_transform_edt(np.pad(labels[box] == number, 1))
            row, column = np.unravel_index(depth.argmax(), depth.shape)
            place = np.array([box[1].start + column, box[0].start + row]) - 0.5
            anchors.append((number, place * pixel + (left, bottom), depth.max() * pixel[0]))
    if sets.carried:  # an outline may hold too few of the run's tracers to fill a pixel
        anchors += [at_centroids[id_] for id_ in at_centroids.keys() - {a[0] for a in anchors}]
    return anchors


def _are_carried(sets: CoherentSets) -> bool:
    """Whether the sets are outlines that were carried through their lives, and so are compact."""
    return sets.label_slices is not None and all(one.check for one in sets.sets)
