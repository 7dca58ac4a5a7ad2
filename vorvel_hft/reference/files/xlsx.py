"""Reads the sheets of an .xlsx workbook.

The fast libraries give a formula's error as an empty cell and 3.5% as 0.035, and either would pass unseen.
"""

import functools
import posixpath
import re
from collections.abc import Iterator

from vorvel_hft.reference.files.archive import Archive, Attributes, local
from vorvel_hft.reference.files.faults import Unreadable
from vorvel_hft.reference.files.sheet import (
    COLUMNS_MAX,
    WIDE_ROW,
    Broken,
    Cell,
    Sheet,
    checked_text,
    excel_cell,
    excel_style,
    formula_error,
)

WORKBOOK_PART = "xl/workbook.xml"

_RELATIONS_PART = "xl/_rels/workbook.xml.rels"
_DIGITS = "0123456789"
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff])_")
_NOT_CALCULATED = Broken("its formula was never calculated; open the workbook in a spreadsheet, and save it")


def read_xlsx(archive: Archive, wanted: str | None) -> Iterator[Sheet]:
    """The sheet of that name, or else all that are visible."""
    relations = _elements(archive, _RELATIONS_PART, "Relationship")
    parts = {one["Id"]: _part(one["Target"]) for one in relations}
    by_type = {one["Type"].rpartition("/")[2]: parts[one["Id"]] for one in relations}
    properties = _elements(archive, WORKBOOK_PART, "workbookPr")
    counts_from_1904 = any(one.get("date1904") in ("1", "true") for one in properties)
    strings = _SharedStrings()
    if "sharedStrings" in by_type:
        archive.parse(by_type["sharedStrings"], strings.start, strings.end, strings.pieces.append)
    styles = _styles(archive, by_type["styles"]) if "styles" in by_type else {}
    sheet = None
    for entry in _elements(archive, WORKBOOK_PART, "sheet"):
        if entry["name"] == wanted if wanted else entry.get("state", "visible") == "visible":
            sheet = Sheet(entry["name"], after=sheet)
            reader = _SheetReader(sheet, strings.found, styles, counts_from_1904)
            archive.parse(parts[entry["id"]], reader.start, reader.end, reader.pieces.append)
            yield sheet


def _part(target: str) -> str:
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _elements(archive: Archive, part: str, wanted: str) -> list[Attributes]:
    found = []

    def start(name: str, attributes: Attributes) -> None:
        if local(name) == wanted:
            found.append({local(key): value for key, value in attributes.items()})

    archive.parse(part, start)
    return found


def _styles(archive: Archive, part: str) -> dict[str, str]:
    """By the number that a cell gives."""
    codes: dict[int, str] = {}
    format_ids: list[int] = []
    section = ""

    def start(name: str, attributes: Attributes) -> None:
        nonlocal section
        if (tag := local(name)) in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[int(attributes["numFmtId"])] = attributes["formatCode"]
        elif (section, tag) == ("cellXfs", "xf"):
            format_ids.append(int(attributes.get("numFmtId", 0)))

    archive.parse(part, start)
    styles = {id: excel_style(id, codes.get(id)) for id in set(format_ids)}
    return {str(number): styles[id] for number, id in enumerate(format_ids)}


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


@functools.lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    """From 0."""
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(letters)
    return functools.reduce(lambda number, letter: number * 26 + ord(letter) - ord("A") + 1, letters, 0) - 1


class _SharedStrings:
    def __init__(self) -> None:
        self.found: list[str] = []
        self.pieces: list[str] = []
        self._text = ""
        self._is_phonetic = False

    def start(self, name: str, attributes: Attributes) -> None:
        self.pieces.clear()
        self._is_phonetic |= name.endswith("rPh")

    def end(self, name: str) -> None:
        if (tag := local(name)) == "t" and not self._is_phonetic:
            self._text = checked_text(self._text + "".join(self.pieces))
        elif tag == "si":
            self.found.append(_unescaped(self._text))
            self._text, self._is_phonetic = "", False


class _SheetReader:
    def __init__(
        self, sheet: Sheet, strings: list[str], styles: dict[str, str], counts_from_1904: bool
    ) -> None:
        self._sheet = sheet
        self.pieces: list[str] = []
        self._strings = strings
        self._styles = styles
        self._number = functools.cache(lambda text, style: excel_cell(float(text), style, counts_from_1904))
        self._row = 0
        self._cells: list[Cell] = []
        self._column = -1
        self._attributes: Attributes = {}
        self._text = ""
        self._has_formula = False

    def start(self, name: str, attributes: Attributes) -> None:
        self.pieces.clear()
        tag = local(name) if ":" in name else name
        if tag == "c":
            self._attributes, self._text, self._has_formula = attributes, "", False
        elif tag == "row":
            self._row, self._cells, self._column = int(attributes.get("r", self._row + 1)), [], -1
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            letters = first.rstrip(_DIGITS)
            last_row = (last or first)[len((last or first).rstrip(_DIGITS)) :]
            self._sheet.merge_down(_column(letters), int(first[len(letters) :]), int(last_row))

    def end(self, name: str) -> None:
        tag = local(name) if ":" in name else name
        if tag == "v" or tag == "t":
            self._text = checked_text(self._text + "".join(self.pieces), self._row)
        elif tag == "c":
            reference = self._attributes.get("r")
            self._column = _column(reference.rstrip(_DIGITS)) if reference else self._column + 1
            if self._text or self._has_formula:
                self._put(self._cell())
        elif tag == "row":
            self._sheet.add(self._row, self._cells)
        elif tag == "f":
            self._has_formula = True

    def _put(self, cell: Cell) -> None:
        if self._column >= COLUMNS_MAX:
            raise Unreadable(WIDE_ROW, self._row)
        if (gap := self._column - len(self._cells)) < 0:
            raise ValueError("the cells are out of order")
        if gap:
            self._cells += [""] * gap
        self._cells.append(cell)

    def _cell(self) -> Cell:
        kind, text = self._attributes.get("t", "n"), self._text
        if not text:
            return "" if kind == "str" else _NOT_CALCULATED
        if kind == "s":
            return self._strings[int(text)]
        if kind == "n":
            return self._number(text, self._styles.get(self._attributes.get("s", "0"), ""))
        if kind == "b":
            return "true" if text in ("1", "true") else "false"
        return formula_error(text) if kind == "e" else _unescaped(text)
