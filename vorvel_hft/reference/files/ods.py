"""Reads the sheets of an OpenDocument spreadsheet."""

import re

from vorvel_hft.reference.files.archive import Archive, Attributes
from vorvel_hft.reference.files.faults import Unreadable
from vorvel_hft.reference.files.sheet import (
    COLUMNS_MAX,
    WIDE_ROW,
    Broken,
    Cell,
    Sheet,
    checked_text,
    formula_error,
    typed_number,
)

CONTENT_PART = "content.xml"

_CELLS = ("table:table-cell", "table:covered-table-cell")
_BREAKS = ("text:p", "text:s", "text:tab", "text:line-break")
_DURATION = re.compile(r"PT([0-9]+)H([0-9]+)M([0-9]+)(?:\.0+)?S")


def read_ods(archive: Archive, wanted: str | None) -> list[Sheet]:
    """The sheet of that name, or else all that are visible."""
    reader = _Reader(wanted)
    archive.parse(CONTENT_PART, reader.start, reader.end, reader.text)
    return reader.sheets


class _Reader:
    def __init__(self, wanted: str | None) -> None:
        self.sheets: list[Sheet] = []
        self._wanted = wanted
        self._style = ""
        self._hidden_styles: set[str] = set()
        self._sheet: Sheet | None = None  # None outside those that are wanted
        self._merges: list[tuple[int, int, int]] = []
        self._row, self._row_repeats = 1, 1
        self._cells: list[Cell] = []
        self._column = 0
        self._attributes: Attributes = {}
        self._pieces: list[str] = []
        self._is_comment = False

    def start(self, name: str, attributes: Attributes) -> None:
        if name in _CELLS:
            self._attributes, self._pieces = attributes, []
        elif name in _BREAKS:
            self.text(" ")
        elif name == "table:table-row":
            self._cells, self._column = [], 0
            self._row_repeats = int(attributes.get("table:number-rows-repeated", 1))
        elif name == "office:annotation":
            self._is_comment = True
        elif name == "table:table":
            self._start_sheet(attributes)
        elif name == "style:style":
            self._style = attributes.get("style:name", "")
        elif name == "style:table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)

    def text(self, text: str) -> None:
        if not self._is_comment:
            self._pieces.append(text)

    def end(self, name: str) -> None:
        if name == "office:annotation":
            self._is_comment = False
        elif self._sheet is None:
            return
        elif name in _CELLS:
            self._end_cell()
        elif name == "table:table-row":
            for repeat in range(self._row_repeats if self._cells else 0):
                self._sheet.add(self._row + repeat, self._cells.copy())
            self._row += self._row_repeats
        elif name == "table:table":
            for merge in self._merges:
                self._sheet.merge_down(*merge)
            self.sheets.append(self._sheet)
            self._sheet = None

    def _start_sheet(self, attributes: Attributes) -> None:
        name = attributes.get("table:name")
        is_visible = attributes.get("table:style-name") not in self._hidden_styles
        if name == self._wanted if self._wanted else is_visible:
            self._sheet = Sheet(name, after=self.sheets[-1] if self.sheets else None)
            self._row, self._merges = 1, []

    def _end_cell(self) -> None:
        repeats = int(self._attributes.get("table:number-columns-repeated", 1))
        if cell := self._cell():
            if self._column + repeats > COLUMNS_MAX:
                raise Unreadable(WIDE_ROW, self._row)
            self._cells += [""] * (self._column - len(self._cells)) + [cell] * repeats
            if (rows := int(self._attributes.get("table:number-rows-spanned", 1))) > 1:
                self._merges.append((self._column, self._row, self._row + rows - 1))
        self._column += max(repeats, 1)

    def _cell(self) -> Cell:
        attributes, shown = self._attributes, checked_text("".join(self._pieces).strip(), self._row)
        kind = attributes.get("office:value-type")
        is_formula = "table:formula" in attributes
        if attributes.get("calcext:value-type") == "error" or (
            is_formula and shown.startswith(("#", "Err:"))
        ):
            return formula_error(shown)
        if kind in ("float", "currency", "percentage"):
            if shown.isdigit() and shown.startswith("0") and int(shown) == float(attributes["office:value"]):
                return shown  # a code with leading zeros
            return typed_number(float(attributes["office:value"]), kind == "percentage")
        if kind in ("date", "boolean"):
            return checked_text(attributes[f"office:{kind}-value"], self._row)
        if kind == "time" and (time := _DURATION.fullmatch(attributes["office:time-value"])):
            return ":".join(f"{int(part):02}" for part in time.groups())
        if is_formula and kind is None and not self._pieces:
            return Broken("its formula was never calculated; open the file in a spreadsheet, and save it")
        return shown
