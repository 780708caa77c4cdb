"""FESOM works in a frame whose pole is in Greenland, and leaves much of its output in it."""

import re
from collections.abc import Sequence
from pathlib import PurePath

from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.readers.metadata.findings import Findings
from coherent.readers.store.variables import Store, Variable
from coherent.readers.unstructured.topology import Topology

#: Where the pole of the frame is, unless the namelist says otherwise.
_USUAL_POLE = [-40, 75]

#: The only velocities that FESOM turns back when it is asked to.
_TURNED_BACK = ("u", "unod", "uice")

_DIMENSIONS = re.compile(r"nod2d?|nod_n|elem_n|nodes_2d|nz1|nz_1")


def is_from_fesom(store: Store, u: Variable, topology: Topology) -> bool:
    """Its older files, and any that were cut or averaged, may have no attribute that says so."""
    dims = (*u.dims, *topology.x.dims, *topology.table.dims)
    named = ".fesom." in PurePath(store.origin).name
    return bool(store.text("fesom_model")) or named or any(map(_DIMENSIONS.fullmatch, dims))


def check_frame(
    stores: Sequence[Store], name: str, topology: Topology, pole: tuple[float, float] | None
) -> None:
    """Ask for the pole of the frame, unless it is given or the vectors point east and north.

    Parameters
    ----------
    stores, name
        FESOM's files, and the first component in them.
    topology
        Their mesh.
    pole
        The key ``flow.pole``.
    """
    turned = [store for store in stores if _points_east(store, store.variables[name])]
    rotated = [store for store in stores if store not in turned]
    if turned and rotated and pole is None:
        raise InputError(
            f"FESOM turned '{name}' to east and north in {turned[0].origin}, but "
            f"{rotated[0].origin} does not say so. Name files of one kind. If they all point east "
            "and north, set flow.pole to [0, 90].",
            "flow.path",
        )
    if rotated and pole is None:
        raise InputError(
            f"{rotated[0].origin}: FESOM leaves '{name}' in its rotated frame unless the file says "
            "otherwise, and the file does not say where that frame's pole is. Set flow.pole to "
            f"[alphaEuler - 90, 90 - betaEuler] from the namelist, which is usually {_USUAL_POLE}. "
            "Set it to [0, 90] if rotated_grid was false, or if the vectors were turned since.",
            "flow.pole",
        )
    if pole is not None and pole[1] == 90:
        return
    if turned and pole is not None:
        warn(
            f"{turned[0].origin} says that '{name}' points east already, and flow.pole turns it "
            "again. Remove flow.pole unless the file is wrong."
        )
    if stores[0].text("fesom_force_rotation") == "0" and not topology.x.attrs:
        warn(
            f"With force_rotation off, FESOM takes the nodes in {topology.x.origin} to be in its "
            "rotated frame, but here they are read as true longitudes and latitudes. Name "
            "fesom.mesh.diag.nc in flow.mesh instead."
        )


def note_late_means(store: Store, time: Variable | None, findings: Findings) -> None:
    """Say so if the times are the ends of intervals that the file does not give."""
    if time and store.text("fesom_model") and time.text("bounds") not in store.variables:
        findings.assume(
            "FESOM stamps each mean with the end of its interval, and these files do not give the "
            "intervals. The stamps are used as they are, so the flow is half an interval late."
        )


def _points_east(store: Store, u: Variable) -> bool:
    if "eastward" in u.text("standard_name") and not u.name.endswith("_sfc"):
        return True
    # force_rotation tells only whether the mesh on disk had to be rotated.
    asked = store.text("fesom_autorotate_back_to_geo").lower() not in ("", "0", "false")
    return asked and u.name in _TURNED_BACK
