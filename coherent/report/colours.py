"""The colours that the figures, the page and the animation share. It does not need matplotlib."""

from coherent.sets.base import CoherentSets

LAND = "#d9d4c7"
#: Beyond the data or a static mesh, which need not be land.
OUTSIDE = "#c4cad2"
#: The hatching where values are missing for a while.
MISSING = "#8d62b8"
COAST = "#8c8677"
#: The set that is only what the others leave over.
BACKGROUND = "#dfe3e8"
INK = "#222222"
FAINT = "#9a9a9a"
BLUE = "#2f6db5"
RED = "#d1452f"

#: Names of matplotlib's colour maps, for signed values and for values from zero up.
DIVERGING = "RdBu_r"
SEQUENTIAL = "viridis"
#: From low to high sea level. They are quiet, so that the eddies stand out.
SEA_LEVELS = ("#93a9ba", "#d5e0e7", "#ffffff")

ROTATIONS = {"cyclone": BLUE, "anticyclone": RED, "not an eddy": "#e0b23c", "unknown": FAINT}

_PALETTE = (
    *(BLUE, "#ee8a26", "#2f9e6b", RED, "#8d62b8", "#e0c23c", "#4fbcd6", "#e07bb5"),
    *("#8a5a44", "#9cc24a", "#1f4068", "#f4a98a", "#16665c", "#8f1f4b", "#a9b4ee", "#74781f"),
)


def set_colour(number: int) -> str:
    """The colour of the set or track with this id, from 1. They repeat after sixteen."""
    return _PALETTE[(number - 1) % len(_PALETTE)]


def by_rotation(sets: CoherentSets) -> bool:
    """Whether these are ocean sets, known to be cyclones or anticyclones."""
    return any(one.check and one.check.rotation.endswith("cyclone") for one in sets.sets)


def set_colours(sets: CoherentSets) -> list[str]:
    """The colour of each accepted set: by its rotation if `by_rotation`, else by its id."""
    if by_rotation(sets):
        kinds = (one.check.rotation if one.check else "unknown" for one in sets.sets)
        colours = [ROTATIONS.get(kind, FAINT) for kind in kinds]
    else:
        colours = [set_colour(one.id) for one in sets.sets]
    pairs = zip(sets.sets, colours, strict=True)
    return [BACKGROUND if one.background else colour for one, colour in pairs]
