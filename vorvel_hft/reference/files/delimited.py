"""Reads a text file whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress

from vorvel_hft.reference.files.faults import Unreadable
from vorvel_hft.reference.files.headers import TITLE_ROWS_MAX, known_names
from vorvel_hft.reference.files.raw import marked_encoding
from vorvel_hft.reference.files.sheet import CELL_LENGTH_MAX, LONG_CELL, Sheet

LINES_MAX = 2**20 + 1  # all of a spreadsheet's rows, and a sep= line
LINE_LENGTH_MAX = 2**16

_DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n|\Z)', re.IGNORECASE)
_UTF8_ACCENT = re.compile(rb"\xc3[\xa0-\xbf]|\xe2\x82\xac")
# Italian's accented vowels in the code pages of DOS and the classic Mac, which Windows-1252 reads as signs;
# the lead byte of Japanese kana; or a run of unlike bytes beyond ASCII, a word of another alphabet.
_OTHER_CODE_PAGE = re.compile(
    rb"[a-z][\x82\x88\x8a\x8e\x95\x98]|t\x85|\x83|([\xa1-\xff])(?!\1)[\xa1-\xff]{3}"
)
_ENCODING_MEND = "save it as UTF-8, or state its encoding"


def read_delimited(data: bytes, encoding: str | None) -> Sheet:
    text = _decode(data, encoding).replace("\ufeff", "").rstrip("\x1a\0")  # DOS ends a file with Ctrl-Z
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise Unreadable("it is neither text nor a workbook; save it as CSV or .xlsx")
    if text.lstrip()[:1] == "<":
        raise Unreadable("it is HTML or XML; open it in a spreadsheet, and save it as CSV or .xlsx")
    if text.count("\n") > LINES_MAX:
        raise Unreadable(f"it has more than the limit of {LINES_MAX:,} lines; split it into several files")
    sheet = Sheet()
    if stated := _SEP_LINE.match(text):
        text = text[stated.end() :]  # the line stays, empty, so that the rows keep their numbers
    if stated and stated[1] not in '" ':
        sheet.delimiter = stated[1]
    else:
        sheet.delimiter = max(_DELIMITERS, key=lambda delimiter: _header_score(text, delimiter))
    sheet.ends_abruptly = not text.endswith("\n")
    for number, cells in _rows(text, sheet.delimiter):
        if max(map(len, cells)) > CELL_LENGTH_MAX:
            raise Unreadable(LONG_CELL, number)
        sheet.add(number, [*cells])
    return sheet


def _decode(data: bytes, stated: str | None) -> str:
    encoding = marked_encoding(data) or stated or _unmarked(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise Unreadable(f"it is not {encoding.upper()} text; {_ENCODING_MEND}", line) from None


def _unmarked(data: bytes) -> str:
    start = data[:256]
    if start.count(0) > len(start) // 4:  # in UTF-16, every ASCII character has a NUL beside it
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    with suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return "utf-8"
    if b"\0" in data:
        return "latin-1"  # no text at all, as the caller will say
    if _UTF8_ACCENT.search(data):
        return "utf-8"  # partly so, and decoding names the first line that is not
    if odd := _OTHER_CODE_PAGE.search(data):
        problem = 'it is not UTF-8 or Windows-1252, but in a code page such as "cp850" or "mac_roman"'
        raise Unreadable(f"{problem}; {_ENCODING_MEND}", data.count(b"\n", 0, odd.start()) + 1)
    return "cp1252"


def _header_score(text: str, delimiter: str) -> tuple[int, int]:
    """The right delimiter is the one that splits some line into the most known names."""
    best = (0, 0)
    rows = (cells for _, cells in _rows(text[: 4 * LINE_LENGTH_MAX], delimiter) if any(cells))
    with suppress(Unreadable):
        for cells in itertools.islice(rows, TITLE_ROWS_MAX + 1):
            if count := known_names(cells):
                best = max(best, (count, len(cells)))
    return best


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each with the number of the line on which it starts."""
    number, length = 1, 0

    def lines() -> Iterator[str]:
        nonlocal length
        for line in io.StringIO(text):
            if (length := length + len(line)) > LINE_LENGTH_MAX:
                problem = f"it has more than the limit of {LINE_LENGTH_MAX:,} characters"
                raise Unreadable(f"{problem}; shorten it, or close a quotation mark that it opens", number)
            yield line
        if length:  # the reader wants another line for the same row
            raise Unreadable("a quotation mark is opened and never closed; close or remove it", number)

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        # Two stray quotation marks would swallow the rows between them.
        if reader.line_num > number and _swallows_rows(cells, delimiter):
            raise Unreadable("a quotation mark runs on over the next rows; close or remove it", number)
        if cells:
            yield number, cells
        number, length = reader.line_num + 1, 0


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    return any("\n" in cell and cell.count(delimiter) >= max(len(cells) - 1, 2) for cell in cells)
