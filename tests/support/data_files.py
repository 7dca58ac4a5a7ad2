"""Writes a data file, and reads it as vorvel check does."""

import pytest

from vorvel_hft.reference.files.faults import DataError
from vorvel_hft.reference.files.load import Loader
from vorvel_hft.reference.files.options import DataFile
from vorvel_hft.reference.identifiers import isin_check_digit

LEI = "815600VRVL0000000081"


def isin(number):
    body = f"IT{number:09}"
    return body + isin_check_digit(body)


def read(path, content=None, **options):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    loader = Loader()
    loader.add_file(DataFile(path=str(path), **options))
    return loader.finish_alone()


def faults(path, content=None, **options):
    """Each as its line, less the file's name."""
    with pytest.raises(DataError) as caught:
        read(path, content, **options)
    return [str(fault).removeprefix(str(path)).lstrip(",: ") for fault in caught.value.faults]


def bonds(**columns):
    """A file of bonds with these columns, each a text or a list of one for each row."""
    columns = {name: [cells] if isinstance(cells, str) else cells for name, cells in columns.items()}
    usual = {"segment": "bonds", "macro_class": "IGB", "reference_price": "100", "maturity": "2040-06-01"}
    rows = [
        {"isin": isin(number), **usual, **dict(zip(columns, cells, strict=True))}
        for number, cells in enumerate(zip(*columns.values(), strict=True), 1)
    ]
    return "".join(";".join(cells) + "\n" for cells in [rows[0], *(row.values() for row in rows)])
