"""A CSV file's encoding, delimiter, header and shape."""

import os
import random
from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest

from tests.support.data_files import bonds, faults, isin, read
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.files import sheet
from vorvel_hft.reference.files.faults import FAULTS_MAX, DataError

HEADER = "isin;segment;macro_class;name;reference_price;lot;maturity"
ROW = f"{isin(1)};bonds;IGB;Società 5%;99,5;1.000;31/12/2030"
CLEAN = f"{HEADER}\n{ROW}\n"
BOND = Instrument(
    isin=isin(1),
    segment="bonds",
    macro_class="IGB",
    name="Società 5%",
    reference_price=Decimal("99.5"),
    lot=1000,
    maturity=date(2030, 12, 31),
)
VARIANTS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "tabs": CLEAN.replace(";", "\t"),
    "bars": CLEAN.replace(";", " | "),
    "commas": CLEAN.replace(";", ",").replace("99,5", '"99,5"'),
    "sep line": "\ufeffsep=;\r\n" + CLEAN.replace("\n", "\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "DOS end": CLEAN + "\x1a",
    "title": "Anagrafica, titoli, di Stato\nData;02/03/2026\n;;;\n" + CLEAN,
    "empty rows": f"\n{HEADER}\n;;;;;;\n\n{ROW}\n ; \n",
    "comment": f"{HEADER}\n# da rivedere\n{ROW}",
    "totals": f"{CLEAN}Totale;;;;99,5;;\n",
    "header again": f"{CLEAN}{HEADER}\n",
    "case and spaces": " ISIN ;Segment;Macro Class;NAME;Reference\u00a0Price;Lot *;MATURITY\n" + ROW,
    "Italian": "Codice ISIN;Segmento;Macro-classe;Descrizione;Prezzo (€);Lotto minimo;Scadenza\n" + ROW,
    "order": "\n".join(";".join(reversed(line.split(";"))) for line in (HEADER, ROW)),
    "extra columns": f"N.;{HEADER};Note;Prezzo;Data;# lott;\n#1;{ROW};#N/D;1.5;x;y;z\n",
    "trailing delimiter": f"{HEADER}\n{ROW};\n",
    "short row": f"{HEADER};tick\n{ROW}\n",
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_back_offices_file_reads_as_a_clean_one(path, variant):
    assert read(path, VARIANTS[variant]).instruments == (BOND,)


@pytest.mark.parametrize("encoding", ["cp850", "mac_roman"])
def test_another_code_page_is_refused_until_it_is_stated(path, encoding):
    assert "state its encoding" in faults(path, CLEAN.encode(encoding))[0]
    assert read(path, encoding=encoding).instruments == (BOND,)


@pytest.mark.parametrize(
    ("written", "meant"),
    [("lott", "lot"), ("tcik", "tick"), ("Scadnza", "maturity"), ("refrence_price", "reference_price")],
)
def test_a_misspelt_header_is_named_once_with_the_nearest(path, written, meant):
    text = bonds(**{meant: ["1", "1"]}).replace(meant, written)
    (fault,) = faults(path, text)
    assert fault.startswith(f'row 1, "{written}": no column has this name; did you mean "{meant}"?')


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "it is empty"),
        (b"%PDF-1.4\n\0\xff\xfe", "neither text nor a workbook"),
        ("<html><table>", "HTML or XML"),
        (CLEAN.replace("Società", "Банк").encode("cp1251"), "state its encoding"),
        (ROW, "no header row"),
        (f"{HEADER};LOT\n{ROW};5\n", 'row 1, lot: columns 6 and 8, "lot" and "LOT", both give it'),
        (f"isin;segment\n{isin(1)};auction\n", "row 1, reference_price: a file of instruments needs"),
        (CLEAN.replace(";", ","), "row 2: it has 8 cells, and the header 7"),
        (f"isin,segment,macro_class,reference_price,lot\n{isin(1)},equities,MIB,9,5,\n", "row 2: it has 6"),
        (CLEAN.replace("Soc", '"Soc'), "row 2: a quotation mark is opened and never closed"),
        (CLEAN.replace("Soc", '"Soc') + ROW.replace("5%", '5"'), "row 2: a quotation mark runs on"),
        (CLEAN + ROW[:-16], "row 3: it has 6 cells, and the header 7; the file may have been cut short"),
        (CLEAN.encode() + ROW.encode("cp1252"), "row 3: it is not UTF-8 text"),
        (CLEAN + ROW, f'row 3, isin: "{isin(1)} in bonds" is already that of row 2'),
        (CLEAN.replace("lot", "Lotto").replace("1.000", "0"), "row 2, Lotto (lot): 0 is out of range"),
        (
            "day;kind\n2/6/2026;closed\n2/6/2026;open\n",
            "row 3, kind: 2026-06-02 is closed according to row 2",
        ),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_a_file_of_the_wrong_shape_is_refused(path, content, expected):
    (fault,) = faults(path, content)
    assert expected in fault


def test_all_faults_come_at_once_even_in_one_row(path):
    text = bonds(
        macro_class=["XYZ", "IGB", "IGB"],
        reference_price=["0", "100", "abc"],
        lot=["0", "1", "1"],
        maturity=["soon", "2030-01-01", ""],
    )
    assert sorted(fault.partition(":")[0] for fault in faults(path, text)) == [
        *(f"row 2, {field}" for field in ("lot", "macro_class", "maturity", "reference_price")),
        *(f"row 4, {field}" for field in ("maturity", "reference_price")),
    ]


def test_the_list_of_faults_is_capped(path):
    with pytest.raises(DataError, match=f"^the first {FAULTS_MAX} errors") as caught:
        read(path, bonds(lot=["0"] * 500))
    assert len(caught.value.faults) == FAULTS_MAX


def test_each_limit_on_size_is_a_refusal(path, monkeypatch):
    assert "limit of 4,096 characters" in faults(path, bonds(note="x" * 4097))[0]
    assert "limit of 65,536 characters" in faults(path, CLEAN + ";" * 10**6)[0]
    assert "limit of 256 columns" in faults(path, CLEAN + "x;" * 257)[0]
    assert "lines" in faults(path, CLEAN + "\n" * 2**21)[0]
    os.truncate(path, sheet.FILE_BYTES_MAX + 1)
    assert "limit of 32 MiB" in faults(path)[0]
    monkeypatch.setattr(sheet, "ROWS_MAX", 10)
    assert "limit of 10 rows" in faults(path, bonds(lot=["1"] * 10))[0]


def test_a_pipe_or_a_missing_file_is_refused_at_once(path):
    assert faults(path) == ["cannot be read: No such file or directory"]
    os.mkfifo(path)
    assert faults(path) == ["not a regular file"]


def test_a_garbled_file_is_read_or_refused(path):
    rng = random.Random(1)
    for _ in range(100):
        data = bytearray(CLEAN.encode())
        for _ in range(3):
            data[rng.randrange(len(data))] = rng.choice(b';,."\n\0#-/%eE09 \xa0\xff')
        with suppress(DataError):
            read(path, bytes(data))
