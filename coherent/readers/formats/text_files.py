"""Text files in any of the encodings and line ends that they are saved with."""

import codecs
import re
from pathlib import Path

from coherent.core.errors import InputError
from coherent.readers.formats.signatures import HEAD

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Tabs, line ends, the escape and DOS's end of file are not among them.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def is_binary(head: bytes) -> bool:
    """Whether a file that begins with these bytes is no text, in any encoding."""
    text = head.decode(_encoding(head), errors="replace").rstrip("\0") or "\0" * len(head)
    return "\0" in text or len(_CONTROL_CHARACTERS.findall(text)) > max(2, len(text) / 50)


def read_text(path: str | Path, *, limit: int = -1, any_code_page: bool = False) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with ``\\n`` line ends and no byte-order mark.

    ``limit`` keeps the whole lines within so many bytes. With ``any_code_page`` other files are
    read as Windows-1252, which is for those in which only the ASCII and a µ matter.
    """
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if is_binary(data[:HEAD]):
        raise InputError(f"{path} is not a text file, but a binary one.")
    try:
        text = codecs.getincrementaldecoder(_encoding(data))().decode(data, len(data) != limit)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if not any_code_page:
            raise InputError(
                f"{path}, line {line}: byte 0x{error.object[error.start]:02x} is not UTF-8, and "
                "the file does not say which code page it is in. Save it as UTF-8."
            ) from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path} is not a text file, but a binary one.")
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return text.rpartition("\n")[0] if len(data) == limit else text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return encoding
    return "utf-8"
