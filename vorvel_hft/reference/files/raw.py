"""The bytes of a file that a person names, and the encoding that its byte-order mark states."""

import codecs
import os
import stat
from pathlib import Path

from vorvel_hft.reference.files.faults import Unreadable

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def read_bytes(path: Path | str, bytes_max: int, mend: str = "") -> bytes:
    """Raises Unreadable. The mend is for a file that is too large."""
    try:
        # Opening a named pipe would otherwise wait for a writer.
        with open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as file:
            if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                raise Unreadable("not a regular file")
            data = file.read(bytes_max + 1)
    except OSError as error:
        raise Unreadable(f"cannot be read: {error.strerror}") from None
    if len(data) > bytes_max:
        raise Unreadable(f"larger than the limit of {bytes_max >> 20} MiB{mend and f'; {mend}'}")
    return data


def marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)
