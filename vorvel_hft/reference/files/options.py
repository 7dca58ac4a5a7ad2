"""The [reference] table of a configuration: the data files, and how to read what they leave open."""

import codecs
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from vorvel_hft.reference.fields import FieldError

PathText = Annotated[str, Meta(pattern=r"\A[^\x00-\x1f]{1,1024}\Z", description="a path in quotes")]
DecimalMark = Literal["comma", "point"]
DateOrder = Literal["day_first", "month_first"]

_ESCAPES = ("unicode-escape", "raw-unicode-escape", "idna", "punycode")


class _Options(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.encoding is not None and not _is_encoding(self.encoding):
            raise FieldError("encoding", f'"{self.encoding}" is not known; give one such as "cp850"')


class DataFile(_Options, frozen=True, kw_only=True):
    path: PathText
    sheet: str | None = None


class ReferenceFiles(_Options, frozen=True, kw_only=True):
    """Its options serve the files that have none of their own."""

    members: tuple[DataFile, ...] = ()
    instruments: tuple[DataFile, ...] = ()
    agreements: tuple[DataFile, ...] = ()
    rates: tuple[DataFile, ...] = ()
    holidays: tuple[DataFile, ...] = ()

    def of_kind(self, kind: str) -> list[DataFile]:
        return [
            msgspec.structs.replace(
                file,
                decimal_mark=file.decimal_mark or self.decimal_mark,
                date_order=file.date_order or self.date_order,
                encoding=file.encoding or self.encoding,
            )
            for file in getattr(self, kind)
        ]


def _is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
        return codecs.lookup(name).name not in _ESCAPES
    except (LookupError, ValueError):
        return False
