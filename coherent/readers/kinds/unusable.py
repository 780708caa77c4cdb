"""What a file seems to be when it holds no flow, and what it lacks or is good for."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from coherent.core.errors import InputError
from coherent.readers.formats.arrays import UNNAMED
from coherent.readers.formats.signatures import Format, format_of
from coherent.readers.formats.stores import open_stores
from coherent.readers.formats.vectors.columns import VectorTable
from coherent.readers.graphs import END_NAMES
from coherent.readers.kinds.matrices import arrays_in, matrix_names
from coherent.readers.store.names import is_axis, listing, simple_name, time_candidates
from coherent.readers.store.variables import Store

_SPEED = re.compile(r"[uv](o|cur|vel|_\w+)?|\w*(velocity|current|speed)\w*")
# The keys that a reader asks for when it has not found what it looks for.
_NOT_FOUND = ("flow.u", "flow.x", "flow.y", "flow.time", "flow.type")


@contextmanager
def explaining(paths: Sequence[Path]) -> Iterator[None]:
    """Add to a reader's error what the first of the ``paths`` seems to be, where that is clear."""
    try:
        yield
    except InputError as error:
        if seems := _appearance(paths, error):
            raise InputError(f"{paths[0]} seems to be {seems}", error.key) from error
        raise


def _appearance(paths: Sequence[Path], error: InputError) -> str | None:
    if not paths or not paths[0].is_file():
        return None
    path = paths[0]
    try:
        store = open_stores(path)[0]
    except InputError:
        store = None
    if store and (isinstance(store, VectorTable) or error.key not in _NOT_FOUND):
        return None
    return _by_signature(path) or (store and _by_names(store, error)) or _by_shape(path, store)


def _by_signature(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError:
        return None
    if format_of(path, head) is Format.PICTURE or path.suffix.lower() in (".bmp", ".avi", ".mp4"):
        return (
            "a picture or a film, which holds no velocities. Get vectors from it with a PIV "
            "program, and name the tables that it exports."
        )
    if path.suffix in (".yaml", ".yml") or re.search(rb"(?m)^(flow|operator):", head):
        return "a config, not data. Give it to `coherent run`."
    return None


def _by_names(store: Store, error: InputError) -> str | None:
    variables = list(store.variables.values())
    names = {simple_name(name) for name in store.variables}
    x, y = ([v for v in variables if is_axis(v, axis)] for axis in "xy")
    timed, moving = bool(time_candidates(variables)), any(map(_SPEED.fullmatch, names))
    held = listing(store.variables)
    listed = all(v.ndim <= 1 for v in variables)
    if listed and len(names & END_NAMES) == 2 and not (x or timed):
        return (
            f"the edges of a graph ({held}), which is no flow. Run it with `operator: {{type: "
            "graph, path: FILE}`."
        )
    placed = any(v.shape not in ((), (1,)) for v in x + y)
    if timed and moving and not placed and all(max(v.shape[1:], default=1) == 1 for v in variables):
        return (
            f"a record of the velocity at one place ({held}). A flow needs it all over an area, "
            "or the positions of many drifters. If it has positions, name them with flow.x and "
            "flow.y."
        )
    if listed and x and y and not (timed or moving) and error.key in ("flow.time", "flow.u"):
        return (
            f"a list of points ({held}), with no time and no velocity. For trajectories, name "
            "the time with flow.time. To start tracers from the points, use domain.points."
        )
    fields = [v.name for v in variables if v.ndim > 1 and v not in x + y]
    if x and y and fields and "found no pair" in str(error) and not moving:
        return (
            f"a grid with {listing(fields)}, but with no pair of velocity components and no sea "
            "level. Add the files that have them, or name them with flow.u and flow.v, or "
            "flow.height."
        )
    return None


def _by_shape(path: Path, store: Store | None) -> str | None:
    variables = store.variables if store else {}
    file = None if any(v.ndim > 2 for v in variables.values()) else arrays_in(path)
    if file is None:
        return None
    if matrix_names(file):
        return (
            "a transition matrix, which is no flow. `coherent init` on it writes a config with "
            "`operator: {type: transition_matrix}`."
        )
    array = file.arrays.get(UNNAMED)
    if path.suffix == ".npz":
        shapes = listing(f"{name} {array.shape}" for name, array in file.arrays.items())
        return (
            f"NumPy arrays ({shapes}), none of them a transition matrix. They have no named "
            "dimensions, so save velocities or trajectories as netCDF."
        )
    nameless = all(re.fullmatch(r"column \d+", name) for name in variables)
    if array is not None and array.ndim == 2 and nameless:
        return (
            f"a table of {array.shape[0]:,} by {array.shape[1]:,} numbers with no names. For "
            "trajectories or velocities, add a header such as `id,time,x,y` or `x,y,u,v`. If the "
            "columns are eigenvectors, give the file to `coherent seba`."
        )
    return None
