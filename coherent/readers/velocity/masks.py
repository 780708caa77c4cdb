"""What a dataset declares about land: its masks, and whether its flow can meet land at all."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.errors import InputError
from coherent.readers.series.component import Component, Piece
from coherent.readers.store.names import is_vertical, listing
from coherent.readers.store.units import convert, units_of
from coherent.readers.store.variables import Variable
from coherent.readers.velocity.grids import Grid
from coherent.readers.velocity.resample import Resampler, bilinear, nearest

#: The values of ``flow.land`` that name no variable.
RULES = ("auto", "missing", "none")

# Ocean models' masks, which are zero on land: at the cells' centres, and on the faces of u and v.
_MODEL_MASK = re.compile(r"mask_rho|tmask|maskc|wet|kmt")
_FACE_MASKS = (re.compile(r"mask_u|umask|maskw|wet_u"), re.compile(r"mask_v|vmask|masks|wet_v"))
_OTHER_POINTS = re.compile(r"mask_psi|fmask|wetdry.*")
_ONE_ON_LAND = re.compile(r"land_binary_mask|land_area_fraction|lsm|sftlf|is_?land|land|landfrac")
_ONE_AT_SEA = re.compile(r"sea_binary_mask|sea_area_fraction|sftof|(sea|ocean|water)_?mask")
_EITHER = re.compile(r"land.{0,9}mask|mask.{0,9}land|\bls_?mask")
_WIND = re.compile(r"wind|\b(uwnd|ugrd|ua|uas|u10m?|u100m?)\b")
_WATER = re.compile(r"sea_water|sea_surface|current|ocean|geostrophic|drift|\b(uo|adt|sla|zos)\b")


@dataclass(frozen=True, eq=False)
class Declared:
    """The masks that a dataset has.

    Attributes
    ----------
    land : (y, x)
        On the grid that the flow uses.
    walls
        For each component of a resampled flow, its own nodes that are on land or on the coast.
    """

    names: tuple[str, ...]
    land: Bools
    walls: tuple[Bools, ...] = ()


def is_wind(variable: Variable) -> bool:
    """Whether a velocity is the air's, which land does not stop."""
    return bool(_WIND.search(variable.wording) and not _WATER.search(variable.wording))


def depth_of(piece: Piece, pool: Mapping[str, Variable]) -> float:
    """How far the level that is read lies from the surface, in metres; zero if that is unknown."""
    listed = piece.variable.text("coordinates").split()
    for level in pool.values():
        along = level.ndim == 1 and level.dims[0] in piece.fixed
        scalar = level.ndim == 0 and (level.name in listed or level.name.lower() == "depth")
        if (along or scalar) and level.is_numeric and is_vertical("", level):
            unit = units_of(level).lower()
            metres = 1.0 if unit in ("", "dbar", "decibar") else convert(unit, "m")
            value = np.ravel(level.values())[piece.fixed[level.dims[0]] if along else 0]
            if metres and np.isfinite(value):
                return float(abs(value) * metres)
    return 0.0


def declared_land(
    components: Sequence[Component],
    grid: Grid,
    resampler: Resampler | None,
    pool: Mapping[str, Variable],
    rule: str,
) -> Declared | None:
    """The land by the dataset's masks. ``rule`` is ``flow.land``; ``grid`` is that of u."""
    first = components[0]
    if rule == "none" or (rule in RULES and is_wind(first.variable)):
        return None
    if rule not in RULES and rule not in pool:
        raise InputError(
            f"flow.land must be {', '.join(RULES)} or the name of a mask, and "
            f"{first.variable.origin} has no variable '{rule}'. It has {listing(pool)}.",
            "flow.land",
        )
    staggered = resampler is not None and len(set(resampler.shifts)) > 1
    masks = [pool[rule]] if rule not in RULES else list(filter(_is_mask, pool.values()))
    centres: tuple[str, Bools] | None = None
    for mask in sorted(masks, key=lambda mask: not _MODEL_MASK.fullmatch(mask.name.lower())):
        land = None
        if not staggered:
            land = _land_at_nodes(mask, first, trusted=rule not in RULES)
        elif any(grid.shift) and (values := _at_centres(mask, grid, first.pieces[0])) is not None:
            land = _land(mask, values, None)
        if land is not None:
            centres = mask.name, land
            break
    if rule not in RULES and centres is None:
        raise InputError(
            f"{pool[rule]} cannot serve as the land of '{first.variable.name}'. A mask must lie on "
            "the same grid, not be all land, and say which value is land, as with the attributes "
            "flag_values and flag_meanings.",
            "flow.land",
        )
    if resampler is None:
        return Declared(centres[:1], centres[1]) if centres else None
    return _resampled(components, resampler, centres, pool if staggered else {})


def _resampled(
    components: Sequence[Component],
    resampler: Resampler,
    centres: tuple[str, Bools] | None,
    pool: Mapping[str, Variable],
) -> Declared | None:
    names, walls = list(centres[:1] if centres else ()), []
    for component, shift, pattern in zip(components, resampler.shifts, _FACE_MASKS, strict=False):
        wall = np.zeros(component.shape[::-1], dtype=bool)
        if centres:  # a face is closed if the cell on either side is land
            rows, columns = np.indices(wall.shape) + np.reshape(shift, (2, 1, 1))
            wall |= bilinear(centres[1].astype(float), rows, columns) > 0.25
        for mask in (v for v in pool.values() if pattern.fullmatch(v.name.lower())):
            if (own := _land_at_nodes(mask, component, trusted=True)) is not None:
                names.append(mask.name)
                wall |= own
        walls.append(wall)
    if not names:
        return None
    rows, columns = np.broadcast_arrays(resampler.placement.rows, resampler.placement.columns)
    if centres:
        land = nearest(centres[1], rows, columns)
    else:
        shifted = zip(walls, resampler.shifts, strict=True)
        land = np.all([nearest(wall, rows - j, columns - i) for wall, (j, i) in shifted], axis=0)
    return Declared(tuple(names), land & ~resampler.outside, tuple(walls))


def _is_mask(variable: Variable) -> bool:
    name = variable.name.lower()
    elsewhere = any(pattern.fullmatch(name) for pattern in (*_FACE_MASKS, _OTHER_POINTS))
    if variable.ndim < 2 or not variable.is_numeric or elsewhere:
        return False
    named = _MODEL_MASK.fullmatch(name) or _EITHER.search(variable.wording)
    flagged = re.search("mask|type", variable.wording) and _land_flags(variable)
    return bool(named or flagged or _named_polarity(variable) is not None)


def _land_flags(mask: Variable) -> list[tuple[float, bool]]:
    """The values that the attributes give to land, and whether each is a bit."""
    options = [key for key in mask.attrs if re.fullmatch(r"option_\d+", key)]
    flags = [(float(key[7:]), False) for key in options if mask.text(key).lower() == "land"]
    bits = "flag_values" not in mask.attrs
    numbers = re.findall(r"-?\d+\.?\d*", mask.text("flag_masks" if bits else "flag_values"))
    meanings = re.findall(r"\w+", mask.text("flag_meanings").lower())
    pairs = zip(numbers, meanings, strict=False)
    flags += [(float(number), bits) for number, meaning in pairs if meaning == "land"]
    words = " ".join(map(mask.text, ("long_name", "description", "comment"))).lower()
    stated = re.search(r"\b([01]) ?(?:=|:|for|is|on|over) ?land|\bland ?= ?([01])\b", words)
    return flags or ([(float(stated[1] or stated[2]), False)] if stated else [])


def _named_polarity(mask: Variable) -> bool | None:
    """Whether the name says that one is land, or that one is water."""
    for name in (mask.name.lower(), mask.text("standard_name")):
        if _MODEL_MASK.fullmatch(name) or _ONE_AT_SEA.fullmatch(name):
            return False
        if _ONE_ON_LAND.fullmatch(name):
            return True
        if any(pattern.fullmatch(name) for pattern in _FACE_MASKS):
            return False
    return None


def _land(mask: Variable, values: Floats, field: Floats | None) -> Bools | None:
    """The land in a mask's values, or None if it cannot be told from the water.

    Names and attributes can be wrong about which is which. A ``field`` that has no values on just
    one side of the mask settles it. Zeros there do so only if nothing is stated, since a model may
    start from rest.
    """
    if mask.text("units") in ("%", "percent"):
        values = values / 100
    high, land = values >= 0.5, None
    whole, one_on_land = np.rint(np.nan_to_num(values)).astype(int), _named_polarity(mask)
    if flags := _land_flags(mask):
        sides = [whole & int(flag) > 0 if bit else whole == flag for flag, bit in flags]
        land = np.any(sides, axis=0)
    elif one_on_land is not None:
        land = high == one_on_land
    if field is not None and high.any() and not high.all():
        lifeless = np.isnan(field) | ((field == 0) & (land is None))
        for side in (high, ~high) if land is None or (land == high).all() else (land, ~land):
            if 0 < side.mean() < 1 and lifeless[side].mean() > 0.9 and lifeless[~side].mean() < 0.5:
                return np.asarray(side)
    return None if land is None or land.all() else np.asarray(land)


def _land_at_nodes(mask: Variable, component: Component, *, trusted: bool) -> Bools | None:
    """The land (y, x) by a mask that lies on the nodes of a component."""
    piece = component.pieces[0]
    sizes = dict(zip(piece.variable.dims, piece.variable.shape, strict=True))
    values = _horizontal(mask, piece.dims[1::-1], sizes, piece)
    if values is None or len(piece.dims) > 2:
        return None
    field = component.read(0, (slice(None),) * 2, ahead=False)
    land = _land(mask, values[np.ix_(*piece.orders[::-1])], field)
    trusted |= bool(
        _MODEL_MASK.fullmatch(mask.name.lower()) or _WATER.search(piece.variable.wording)
    )
    if land is None or trusted:
        return land
    # A flow that does not say what it is, and goes on over the land, is no sea's.
    varied = len(np.unique(field[land & (np.abs(field) > 0)])) > 1 + land.sum() / 10
    return None if varied else land


def _at_centres(mask: Variable, grid: Grid, piece: Piece) -> Floats | None:
    sizes = dict(zip(grid.x.dims, grid.x.shape, strict=True))
    return _horizontal(mask, grid.x.dims[-2:], sizes, piece) if grid.x.ndim > 1 else None


def _horizontal(
    mask: Variable, dims: tuple[str, ...], sizes: Mapping[str, int], piece: Piece
) -> Floats | None:
    """A mask's values along ``dims``, at the level of the piece; None if it lies elsewhere."""
    own = dict(zip(mask.dims, mask.shape, strict=True))
    if not mask.is_numeric or any(own.get(dim) != sizes[dim] for dim in dims):
        return None
    others = [dim for dim in mask.dims if dim not in dims]
    if any(own[dim] > 1 and dim not in piece.fixed and dim != piece.time_dim for dim in others):
        return None
    index = {dim: min(piece.fixed.get(dim, 0), own[dim] - 1) for dim in others}
    values = mask.values(tuple(index.get(dim, slice(None)) for dim in mask.dims))
    return values if mask.dims.index(dims[0]) < mask.dims.index(dims[1]) else values.T
