"""Reads the sheets of an Excel 97-2003 workbook."""

import io
from collections.abc import Iterator

import xlrd

from vorvel_hft.reference.files.sheet import Cell, Sheet, checked_text, excel_cell, excel_style, formula_error


def read_xls(data: bytes, wanted: str | None) -> Iterator[Sheet]:
    """The sheet of that name, or else all that are visible."""
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    codes = {id: one.format_str for id, one in book.format_map.items()}
    styles = [excel_style(style.format_key, codes.get(style.format_key)) for style in book.xf_list]

    def convert(cell: xlrd.sheet.Cell, row: int) -> Cell:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return excel_cell(float(cell.value), styles[cell.xf_index or 0], bool(book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "true" if cell.value else "false"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return formula_error(xlrd.error_text_from_code.get(int(cell.value), "#N/A"))
        return checked_text(str(cell.value), row)

    sheet = None
    for index, name in enumerate(book.sheet_names()):
        if wanted and name != wanted:
            continue
        source, sheet = book.sheet_by_index(index), Sheet(name, after=sheet)
        if wanted or not source.visibility:
            for row in range(1, source.nrows + 1):
                sheet.add(row, [convert(cell, row) for cell in source.row(row - 1)])
            for top, below, left, _ in source.merged_cells:
                sheet.merge_down(left, top + 1, below)
            yield sheet
        book.unload_sheet(index)
