"""Put outlines from elsewhere to the test that our own sets get."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from coherent.api.results import Result
from coherent.config.load import Source
from coherent.studies.outlines import judge_outlines, open_window

if TYPE_CHECKING:
    import pandas


def verify_outlines(
    outlines: Any, source: Result | Source, *, overrides: Mapping[str, Any] | None = None
) -> "pandas.DataFrame":
    """Measure how much of its water each of your own outlines holds through a window.

    Parameters
    ----------
    outlines
        Shapely polygons, arrays (vertex, 2), a GeoJSON mapping or a GeoDataFrame. Or else a file:
        GeoJSON, an atlas of py-eddy-tracker, or CSV with a column ``outline`` of well-known text.
        Of outlines that have a ``time``, only those at the start of the window are tested.
    source
        What gives the flow, the window and the error: a run, its folder, or any config.
    overrides
        Values for dotted keys of that config, such as ``{"time.duration": "60 days"}``.

    Returns
    -------
    pandas.DataFrame
        A row for each outline, with ``verdict``, ``held``, ``trapped``, ``strength`` and other
        columns that mean what they do in ``sets.csv``. ``fault`` says why one is rejected.

    Examples
    --------
    >>> import shapely
    >>> import coherent
    >>> config = {"flow": {"type": "double_gyre"}, "time": {"duration": 1}}
    >>> on_the_wall = shapely.Point(1.0, 0.5).buffer(0.1)
    >>> coherent.verify_outlines([on_the_wall], config).verdict.tolist()
    ['rejected']
    """
    import pandas

    run = open_window(source.folder if isinstance(source, Result) else source, overrides)
    return pandas.DataFrame(judge_outlines(outlines, run)).set_index("id")
