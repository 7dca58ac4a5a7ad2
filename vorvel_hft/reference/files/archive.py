"""The XML parts of a zipped workbook, parsed as a stream and within the limits on size."""

import io
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from vorvel_hft.reference.files.faults import Unreadable
from vorvel_hft.reference.files.sheet import UNPACKED_BYTES_MAX

PARTS_MAX = 2000
PACKING_RATIO_MAX = 200

_SMALL_PART_BYTES = 4 * 2**20
_CHUNK_BYTES = 2**20
_PART_SIGNATURE = b"PK\x01\x02"

Attributes = dict[str, str]


class Archive:
    def __init__(self, data: bytes) -> None:
        if data.count(_PART_SIGNATURE) > PARTS_MAX:
            raise Unreadable(f"it has more than the limit of {PARTS_MAX:,} parts; save the data by itself")
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in self._zip.infolist()}
        self._unpacked_bytes = 0

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._parts

    def parse(
        self,
        name: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
    ) -> None:
        """The handlers get names as written, with their prefixes."""
        part = self._parts[name.lower()]
        self._admit(part)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler = start
        parser.EndElementHandler = end
        parser.CharacterDataHandler = text
        with self._zip.open(part) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                parser.Parse(chunk)
        parser.Parse(b"", True)

    def _admit(self, part: zipfile.ZipInfo) -> None:
        """zipfile yields no more than the size that a part declares, so that size can be trusted."""
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("no spreadsheet packs a part in this way")
        self._unpacked_bytes += part.file_size
        if self._unpacked_bytes > UNPACKED_BYTES_MAX:
            problem = f"it unpacks to more than the limit of {UNPACKED_BYTES_MAX >> 20} MiB"
            raise Unreadable(f"{problem}; save the data as CSV, or split it")
        if part.file_size > max(_SMALL_PART_BYTES, PACKING_RATIO_MAX * part.compress_size):
            problem = f"it unpacks to more than the limit of {PACKING_RATIO_MAX} times its size"
            raise Unreadable(f"{problem}; save the data as CSV")


def local(name: str) -> str:
    return name.rpartition(":")[2]


def _refuse_doctype(*_: object) -> None:
    raise ValueError("no workbook declares entities, which can expand without limit")
