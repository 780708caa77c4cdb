"""What a dataset declares about land: its masks, and whether its flow can meet land at all."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coherent.core.arrays import Bools, Floats
from coherent.core.errors import InputError
from coherent.core.notices import warn
from coherent.readers.series.component import Component
from coherent.readers.store.names import listing
from coherent.readers.store.variables import Variable
from coherent.readers.velocity.grids import Grid
from coherent.readers.velocity.mask_values import GridFiles
from coherent.readers.velocity.resample import Resampler, bilinear, nearest

#: The values of ``flow.land`` that name no variable.
RULES = ("auto", "missing", "none")

# Ocean models' masks, which are zero on land: at the cells' centres, and on the faces of u and v.
_MODEL_MASK = re.compile(r"mask_rho|tmask(util)?|maskc|hfacc|wet|kmt|mbathy|top_level")
_FACE_MASKS = (
    re.compile(r"mask_u|umask(util)?|maskw|hfacw|wet_u"),
    re.compile(r"mask_v|vmask(util)?|masks|hfacs|wet_v"),
)
_NEMO_MASK = re.compile(r"tmask(util)?|mbathy|top_level")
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
    masks
        Those that were used.
    land : (y, x)
        On the grid that the flow uses.
    walls
        For each component of a resampled flow, its own nodes that are on land or on the coast.
    rim : (y, x)
        NEMO's outer cells, which its masks close even where the boundary is open.
    """

    masks: tuple[Variable, ...]
    land: Bools
    walls: tuple[Bools, ...] = ()
    rim: Bools | None = None

    @property
    def names(self) -> list[str]:
        return [mask.name for mask in self.masks]


_Shift = tuple[float, float]


class _Centres(NamedTuple):
    """The land by a mask of cells, whose first lies at the row and column ``shift``."""

    mask: Variable
    land: Bools
    shift: _Shift


def is_wind(variable: Variable) -> bool:
    """Whether a velocity is the air's, which land does not stop."""
    return bool(_WIND.search(variable.wording) and not _WATER.search(variable.wording))


def declared_land(
    components: Sequence[Component],
    grid: Grid,
    resampler: Resampler | None,
    files: GridFiles,
    rule: str,
) -> Declared | None:
    """The land by the dataset's masks. ``rule`` is ``flow.land``; ``grid`` is that of u."""
    first, pool = components[0], files.pool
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
    centres = None
    # A model's own mask goes first, and one that has levels before one of the surface.
    for mask in sorted(masks, key=lambda m: (not _MODEL_MASK.fullmatch(m.name.lower()), -m.ndim)):
        if resampler and staggered:
            centres = _land_at_centres(mask, components, grid, resampler.shifts, files)
        elif (land := _land_at_nodes(mask, first, files, trusted=rule not in RULES)) is not None:
            centres = _Centres(mask, land, resampler.shifts[0] if resampler else (0.0, 0.0))
        if centres:
            break
    if rule not in RULES and centres is None:
        raise InputError(
            f"{pool[rule]} cannot serve as the land of '{first.variable.name}'. A mask must lie on "
            "the same grid, not be all land, and say which value is land, as with the attributes "
            "flag_values and flag_meanings.",
            "flow.land",
        )
    if resampler:
        declared = _resampled(components, resampler, centres, files if staggered else None)
    else:
        declared = Declared((centres.mask,), centres.land) if centres else None
    beside = [mask for mask in masks if first.variable.name not in files.by_file[mask.origin]]
    if beside and not declared and len(first.shape) == 2:
        warn(
            f"{beside[0]} is not used as the land of '{first.variable.name}', whose shape is "
            f"{first.variable.shape} against its {beside[0].shape}. A mask must be cut to the same "
            "nodes as the data, have their level, and say which value is land."
        )
    return declared


def _resampled(
    components: Sequence[Component],
    resampler: Resampler,
    centres: _Centres | None,
    files: GridFiles | None,
) -> Declared | None:
    """``files`` are searched for the masks of the faces."""
    used, walls = [centres.mask] if centres else [], []
    for component, shift, pattern in zip(components, resampler.shifts, _FACE_MASKS, strict=False):
        wall = np.zeros(component.shape[::-1], dtype=bool)
        if centres:  # a face is closed if the cell on either side is land
            offset = np.subtract(shift, centres.shift)[:, None, None]
            rows, columns = np.indices(wall.shape) + offset
            wall |= bilinear(centres.land.astype(float), rows, columns) > 0.25
        for mask in files.pool.values() if files else ():
            if files and pattern.fullmatch(mask.name.lower()):
                closed = _land_at_nodes(mask, component, files, trusted=True)
                if closed is not None:
                    used.append(mask)
                    wall |= closed
        walls.append(wall)
    if not used:
        return None
    rows, columns = np.broadcast_arrays(resampler.placement.rows, resampler.placement.columns)
    dry = [(centres.land, centres.shift)] if centres else zip(walls, resampler.shifts, strict=True)
    land = np.all([nearest(mask, rows - j, columns - i) for mask, (j, i) in dry], axis=0)
    land &= ~resampler.outside
    rim = _closed_rim(centres, rows, columns) if centres else None
    return Declared(tuple(used), land, tuple(walls), rim)


def _closed_rim(centres: _Centres, rows: Floats, columns: Floats) -> Bools | None:
    """With the next cells in, where the flow would otherwise slow down and never leave."""
    outer = np.ones(centres.land.shape, dtype=bool)
    outer[1:-1, 1:-1] = False
    if not (_NEMO_MASK.fullmatch(centres.mask.name) and centres.land[outer].all()):
        return None
    outer[[1, -2]] = outer[:, [1, -2]] = True
    rim = nearest(outer, rows - centres.shift[0], columns - centres.shift[1])
    return np.asarray(rim & np.isfinite(rows))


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
    if mask.name.lower().startswith("hfac"):  # any share of a cell that is open is water
        values = np.ceil(values)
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


def _land_at_nodes(
    mask: Variable, component: Component, files: GridFiles, *, trusted: bool
) -> Bools | None:
    """The land (y, x) by a mask that lies on the nodes of a component."""
    piece = component.pieces[0]
    values = files.values(mask, [(piece.variable, dim) for dim in piece.dims[1::-1]], piece)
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


def _land_at_centres(
    mask: Variable,
    components: Sequence[Component],
    grid: Grid,
    shifts: Sequence[_Shift],
    files: GridFiles,
) -> _Centres | None:
    """The centres of a staggered grid's cells lie in the rows of u, and in the columns of v."""
    u, v = (component.pieces[0] for component in components)
    values = files.values(mask, [(u.variable, u.dims[1]), (v.variable, v.dims[0])], u)
    shift = shifts[0][0], shifts[1][1]
    if values is not None:
        values = values[np.ix_(u.orders[1], v.orders[0])]
    elif any(grid.shift) and grid.x.ndim > 1:  # a subset may have cut each point differently
        values, shift = files.values(mask, [(grid.x, d) for d in grid.x.dims[-2:]], u), (0.0, 0.0)
    land = None if values is None else _land(mask, values, None)
    return None if land is None else _Centres(mask, land, shift)
