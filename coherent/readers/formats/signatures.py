"""The one table by which a file's format is told from its first bytes."""

import re
from enum import Enum
from pathlib import Path

#: So many bytes tell the format.
HEAD = 1024

_HDF5 = b"\x89HDF"
# A bulletin's heading may come before the first message.
_GRIB_MESSAGE = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)


class Format(Enum):
    """Each value holds the bytes with which such a file begins."""

    NETCDF3 = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
    HDF5 = (_HDF5,)
    MATLAB = (b"MATLAB",)
    PARQUET = (b"PAR1",)
    NUMPY = (b"\x93NUMPY",)
    PICKLE = (b"\x80",)
    ZIP = (b"PK\x03\x04", b"PK\x05\x06")
    GZIP = (b"\x1f\x8b",)
    BZIP2 = (b"BZh",)
    HDF4 = (b"\x0e\x03\x13\x01",)
    TECPLOT_BINARY = (b"#!TDV",)
    GIT_LFS = (b"version https://git-lfs",)
    MATRIX_MARKET = (b"%%MatrixMarket", b"%%matrixmarket", b"%%MATRIXMARKET")
    PICTURE = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"GIF8")
    MATLAB_HDF5 = "HDF5 after a heading of 512 bytes"
    GRIB = "a message within the first bytes"
    TEXT = "none of the others"


def read_head(path: Path) -> bytes:
    """The bytes that `format_of` needs."""
    with path.open("rb") as file:
        return file.read(HEAD)


def format_of(path: Path, head: bytes) -> Format:
    """The name counts only for MATLAB's files, of which the oldest have no signature."""
    named_matlab = path.suffix.lower() == ".mat"
    if head[512:516] == _HDF5 or (named_matlab and head.startswith(_HDF5)):
        return Format.MATLAB_HDF5
    for known in Format:
        if isinstance(known.value, tuple) and head.startswith(known.value):
            return known
    if _GRIB_MESSAGE.search(head[:128]):
        return Format.GRIB
    return Format.MATLAB if named_matlab and b"\0" in head else Format.TEXT
