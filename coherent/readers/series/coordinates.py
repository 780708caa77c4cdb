"""Where a variable's values are, and which way its vectors are said to point."""

import re
from dataclasses import dataclass

from coherent.readers.store.names import simple_name
from coherent.readers.store.variables import Variable

_ALONG_GRID = re.compile(r"grid_(eastward|relative)|(^|_)(x|xi|i)(_|$)|zocrtx|along_(the_)?grid")
_EASTWARD = re.compile(r"(?<!grid_)east|zonal|earth_(relative|rotated)|(^|_)uv?met")


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The x and y of a variable's values, and the dimensions along which those lie."""

    x: Variable
    y: Variable
    dims: tuple[str, ...]


def stated_frame(variable: Variable) -> str | None:
    """``grid`` or ``east_north``, if the first component says which way it points."""
    # cfgrib calls every u an eastward wind, so GRIB's own flag goes first.
    if flag := variable.text("grib_uvrelativetogrid"):
        return "east_north" if flag == "0" else "grid"
    described = simple_name(f"{variable.text('long_name')} {variable.text('description')}")
    name = simple_name(variable.name.rpartition("/")[2])
    # MITgcm calls u zonal on any grid. It gives a mate to each component that follows the grid.
    described = "along_grid" if variable.text("mate") else described
    for words in (simple_name(variable.text("standard_name")), name, described):
        along, east = _ALONG_GRID.search(words), _EASTWARD.search(words)
        if bool(along) != bool(east):
            return "grid" if along else "east_north"
    from_wrf = any(dim.startswith("west_east") for dim in variable.dims)
    return "grid" if from_wrf or "momentum" in described else None
