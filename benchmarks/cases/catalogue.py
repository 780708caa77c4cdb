"""From a file of sea level to a catalogue of eddies, against NumbaCS's LAVD at 1/32°.

An outline is tight only for one velocity field, so each side's outlines are judged in its own.
"""

import tempfile
from functools import cache, partial

import netCDF4
import numpy as np
import shapely

import coherent
from benchmarks.coasts import SEA_LEVEL
from benchmarks.harness import Case, Side
from benchmarks.tightness import tight_outlines
from coherent.core.notices import Silence, listening
from coherent.flows.local import BALANCE

WHOLE, PART = ((-5.5, 36.25), (30.25, 45.75)), ((17, 22), (33, 36))
DAYS, SPACING = 30, 1 / 32
#: The least distance between two peaks, in degrees, and a limit that favours large contours.
APART, DEFICIENCY = 0.3, 0.03
TIMES, EARTH = np.linspace(0, DAYS, 11), coherent.Sphere()


def cases(quick):
    return [
        Case(
            f"a catalogue of eddies in {'a part of ' * quick}the Mediterranean, from the file",
            lambda: PART if quick else WHOLE,
            Side("ours", _ours, _warm_ours),
            (Side("NumbaCS's LAVD at 1/32°", _numbacs, _warm_numbacs),),
            _agree,
        )
    ]


def _ours(domain):
    changes = {"report.figures": False}
    if domain != WHOLE:
        changes |= {"domain": {"x": domain[0], "y": domain[1], "shape": [68, 51]}}
        changes |= {"spectrum.count": 12}
    with listening(Silence()), tempfile.TemporaryDirectory() as folder:
        sets = coherent.run(
            "mediterranean", folder, overrides=changes | {"sets": "refined"}, cache=False
        ).sets
    return [one.outlines[0][0] for one in sets.sets], sets.times


def _warm_ours(domain):
    _ours(PART)


@cache
def _their_flow():
    """The address of NumbaCS's cubic velocity, its vorticity, the land, and the splines.

    NumbaCS compiles the splines' address into its kernels, so they have to be kept. Using the
    warm-up's again spares it the time to read the file, too.
    """
    from numbacs import flows

    with netCDF4.Dataset(SEA_LEVEL) as file:
        x, y = (np.asarray(file[name][:], dtype=float) for name in ("longitude", "latitude"))
        height = file["adt"][: DAYS + 1].filled(np.nan).swapaxes(1, 2)
    days, latitude = np.arange(DAYS + 1.0), np.radians(y)

    def slopes(field):
        by_x, by_y = np.gradient(field, x, y, axis=(1, 2))
        return by_x / (EARTH.degree * np.cos(latitude)), by_y / EARTH.degree

    v, minus_u = (np.nan_to_num(BALANCE / np.sin(latitude) * slope) for slope in slopes(height))
    vorticity = slopes(v)[0] + slopes(minus_u)[1]
    splines = flows.get_interp_arrays_2D(days, x, y, -minus_u, v)
    curl = flows.get_callable_scalar(*flows.get_interp_arrays_scalar(days, x, y, vorticity))
    return flows.get_flow_2D(*splines, spherical=1), curl, (x, y, np.isnan(height[0])), splines


def _warm_numbacs(domain):
    _numbacs(((18, 20), (34, 35)))


def _numbacs(domain):
    from numbacs.diagnostics import lavd_grid_2D
    from numbacs.extraction import rotcohvrt
    from numbacs.integration import flowmap_n_grid_2D

    address, curl, (*axes, land), _ = _their_flow()
    x, y = (np.arange(*ends, SPACING) for ends in domain)
    nearest = (
        np.abs(own[:, None] - axis).argmin(axis=1) for own, axis in zip((x, y), axes, strict=True)
    )
    dry = land[np.ix_(*nearest)]
    paths, times = flowmap_n_grid_2D(
        address, 0.0, float(DAYS), x, y, np.ones(1), n=DAYS + 1, mask=dry
    )
    places = (own.ravel() for own in np.meshgrid(x, y, indexing="ij"))
    lavd = lavd_grid_2D(paths, times, float(DAYS), curl, *places, mask=dry)
    return [ring for ring, _ in rotcohvrt(lavd, x, y, APART, convexity_deficiency=DEFICIENCY)]


def _agree(domain, ours, theirs):
    from numbacs.integration import flowmap_n

    flow, address = coherent.make_flow("gridded", path=str(SEA_LEVEL)), _their_flow()[0]

    def their_paths(points, times):
        paths, _ = flowmap_n(address, 0.0, float(DAYS), points, np.ones(1), n=len(times), rtol=1e-9)
        return paths.swapaxes(0, 1)

    def our_paths(points, times):
        return coherent.advect(flow, points, times, rtol=1e-7).positions

    judge = partial(tight_outlines, EARTH)
    mine = judge(our_paths, list(map(shapely.Polygon, ours[0])), ours[1])
    other = judge(their_paths, list(map(shapely.Polygon, theirs)), TIMES)
    return mine[1] >= other[1], (
        f"{len(mine[0])} of {len(ours[0])} outlines are tight, with {mine[1]:,.0f} km², against "
        f"their {len(other[0])} of {len(theirs)}, with {other[1]:,.0f} km²"
    )
