"""Typed cells, sheets and limits in .xlsx, .xls and .ods files."""

import io
import zipfile
from datetime import date, time
from decimal import Decimal

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.support.data_files import faults, isin, read

HEADER = [
    "isin",
    "segment",
    "macro_class",
    "reference_price",
    "lot",
    "maturity",
    "coupon_pct",
    "branded",
    "open",
]
# A pair is a value and its number format.
ROW = [isin(1), "bonds", "IGB", 101.125, 1e3, date(2030, 2, 1), (0.035, "0.00%"), True, time(9)]
ERROR = "#N/A"


def xlsx(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, column, value, style in cells(rows):
            cell = sheet.cell(row + 1, column + 1, value)
            cell.number_format = style or cell.number_format
    change(book)
    book.save(data := io.BytesIO())
    return data.getvalue()


def xls(sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, value, style in cells(rows):
            style = style or {date: "DD/MM/YYYY", time: "hh:mm"}.get(type(value), "General")
            if value == ERROR:
                sheet.row(row).set_cell_error(column, 0x2A)
            else:
                sheet.write(row, column, value, xlwt.easyxf(num_format_str=style))
    book.save(data := io.BytesIO())
    return data.getvalue()


def ods(sheets, tail=""):
    def cell(value):
        match value:
            case "#N/A":
                typed, value = 'table:formula="of:=NA()" calcext:value-type="error"', ERROR
            case (number, str(style)) if style.endswith("%"):
                typed = f'office:value-type="percentage" office:value="{number}"'
            case (number, str(style)):
                typed, value = f'office:value-type="float" office:value="{number}"', f"{number:0{len(style)}}"
            case bool():
                typed = f'office:value-type="boolean" office:boolean-value="{str(value).lower()}"'
            case float() | int():
                typed = f'office:value-type="float" office:value="{value}"'
            case date():
                typed = f'office:value-type="date" office:date-value="{value}"'
            case time():
                typed = f'office:value-type="time" office:time-value="{value:PT%HH%MM%SS}"'
            case _:
                typed = 'office:value-type="string"'
        comment = "<office:annotation><text:p>da rivedere</text:p></office:annotation>"
        return f"<table:table-cell {typed}>{comment}<text:p>{value}</text:p></table:table-cell>"

    blank = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    tail = tail or f'<table:table-row table:number-rows-repeated="1048000">{blank}'
    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}{blank}" for row in rows)
        + f"{tail}</table:table>"
        for name, rows in sheets.items()
    )
    return zipped({"content.xml": f"<office:document-content>{tables}</office:document-content>"})


def cells(rows):
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            yield row, column, *(value if isinstance(value, tuple) else (value, None))


def zipped(parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=6) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def edited(**values):
    return [values.get(name, value) for name, value in zip(HEADER, ROW, strict=True)]


every_format = pytest.mark.parametrize("save", [xlsx, xls, ods])


@every_format
def test_typed_cells_mean_what_they_show(path, save):
    (bond,) = read(path, save({"Titoli": [["Anagrafica"], [], HEADER, ROW]})).instruments
    assert [getattr(bond, name) for name in HEADER[3:]] == [
        *(Decimal("101.125"), 1000, date(2030, 2, 1), Decimal("3.5"), True, "09:00")
    ]


@every_format
def test_a_formulas_error_is_no_empty_cell(path, save):
    (fault,) = faults(path, save({"Titoli": [[*HEADER, "note"], [*edited(lot=ERROR), ERROR]]}))
    assert fault.startswith("row 2, lot: it holds the spreadsheet error #N/A")


@every_format
def test_a_code_keeps_its_leading_zeros(path, save):
    data = read(path, save({"Aderenti": [["member", "role"], [(3069, "00000"), "LP"], [77, "OFP"]]}))
    assert [member.member for member in data.members] == ["03069", "77"]


@every_format
def test_each_sheet_is_known_by_its_header(path, save):
    sheets = {
        "Copertina": [["Data", date(2026, 3, 2)]],
        "A": [HEADER, ROW],
        "B": [["member", "role"], ["X", "LP"]],
    }
    data = read(path, save(sheets))
    assert (len(data.instruments), len(data.members), len(data.holidays)) == (1, 1, 0)
    twice = save(sheets | {"Vecchio": [HEADER, edited(lot=5)]})
    assert faults(path, twice) == ['several sheets hold instruments: "A", "Vecchio"; state the sheet to read']
    assert read(path, sheet="Vecchio").instruments[0].lot == 5
    assert 'no sheet "C"' in faults(path, sheet="C")[0]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([edited(lot="=A1*2")], "row 2, lot: its formula was never calculated"),
        ([edited(reference_price=(0.995, "0%"))], "row 2, reference_price: 99.5% is a percentage"),
        ([ROW, edited(isin=isin(2), coupon_pct=0.04)], "row 3, coupon_pct: among percentages, 0.04 could be"),
        ([edited(maturity=47848)], "row 2, maturity: 47848 is a spreadsheet's count of days"),
        ([edited(reference_price=date(2026, 5, 9))], 'row 2, reference_price: "2026-05-09" is not a number'),
    ],
)
def test_a_typed_cell_in_doubt_is_refused(path, rows, expected):
    (fault,) = faults(path, xlsx({"Titoli": [HEADER, *rows]}))
    assert fault.startswith(expected)


def test_binary_noise_the_1904_calendar_merged_cells_and_hidden_sheets_change_nothing(path):
    def change(book):
        book.epoch = CALENDAR_MAC_1904
        book["Titoli"].merge_cells("E2:E3")
        book["Vecchio"].sheet_state = "hidden"

    second = edited(isin=isin(2), reference_price=0.1 + 0.2)
    bond = read(path, xlsx({"Titoli": [HEADER, ROW, second], "Vecchio": [HEADER]}, change)).instruments[1]
    assert (bond.reference_price, bond.lot, bond.maturity) == (Decimal("0.3"), 1000, date(2030, 2, 1))


def test_a_workbook_that_would_exhaust_the_host_is_refused(path):
    repeated = (
        '<table:table-row table:number-rows-repeated="999999999">'
        '<table:table-cell table:number-columns-repeated="200"><text:p>x</text:p></table:table-cell>'
        "</table:table-row>"
    )
    far_cell = xlsx({"A": [HEADER]}, lambda book: book["A"].cell(2**20, 2**14, "x"))
    assert "limit of 256 columns" in faults(path, far_cell)[0]
    assert "limit of 5,000,000 cells" in faults(path, ods({"A": [HEADER]}, repeated))[0]
    assert "200 times its size" in faults(path, zipped({"content.xml": " " * 2**23}))[0]
    assert "damaged" in faults(path, zipped({"content.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}))[0]


@every_format
def test_a_workbook_that_was_cut_short_is_refused(path, save):
    assert "damaged" in faults(path, save({"Titoli": [HEADER, ROW]})[:400])[0]
