"""GRIB 1 and 2, through cfgrib."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from coherent.core.errors import InputError
from coherent.core.hdf5 import HDF5_LOCK
from coherent.readers.formats.datasets import dataset_store
from coherent.readers.formats.groups import label_fields
from coherent.readers.store.variables import Store


def open_grib(path: Path) -> list[Store]:
    """A store for each set of fields that share their levels, times and grid.

    Parameters
    ----------
    path
        The file. Nothing is written beside it.

    Returns
    -------
    list of Store
        A name that occurs on several types of level is written as in ``isobaricInhPa/u``.
    """
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4096))
        if b"7777" not in file.read().rstrip(b"\0")[-32:]:
            raise InputError(f"{path} is truncated. Download or copy it again.", "flow.path")
    datasets = _datasets(path)
    gridded = [dataset for dataset in datasets if "values" not in dataset.dims]
    if not gridded:
        kind = _key(datasets[0], "gridType") if datasets else "unknown"
        raise InputError(
            f"{path} is on a grid of the type '{kind}', which has no rows and columns. Interpolate "
            "it to longitude and latitude, as with `cdo remapbil,r1440x721`.",
            "flow.path",
        )
    parts = [part for dataset in gridded for part in _successive_forecasts(dataset)]
    stores = [dataset_store(part, str(path), "GRIB") for part in parts]
    return label_fields(stores, [_key(part, "typeOfLevel") for part in parts])


def _datasets(path: Path) -> list[Any]:
    try:
        import cfgrib
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            f"Reading {path} needs cfgrib and its ecCodes library, which failed to load ({error}).",
            "flow.path",
        ) from error
    with TemporaryDirectory() as folder, HDF5_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # about cfgrib's own calls to xarray
        options = {"indexpath": str(Path(folder) / "{short_hash}.idx"), "errors": "raise"}
        try:
            return list(
                cfgrib.open_datasets(
                    str(path.absolute()), options, cache=False, decode_timedelta=True
                )
            )
        except Exception as error:  # ecCodes raises many kinds on a damaged file
            message = f"{path} cannot be read as GRIB ({error}). It may be damaged."
            raise InputError(message, "flow.path") from error


def _successive_forecasts(dataset: Any) -> list[Any]:
    """Short forecasts that follow one another are one series. Those that overlap need a choice."""
    valid = dataset.coords.get("valid_time")
    if valid is None or valid.ndim < 2 or len(np.unique(valid)) < valid.size:
        return [dataset]
    return [dataset.isel(time=index) for index in range(dataset.sizes["time"])]


def _key(dataset: Any, name: str) -> str:
    return str(next(iter(dataset.data_vars.values())).attrs.get(f"GRIB_{name}", ""))
