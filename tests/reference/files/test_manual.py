"""docs/reference-data.md agrees with the model."""

import typing
from pathlib import Path

import msgspec
import pytest

from tests.support.data_files import read
from vorvel_hft.reference.files.kinds import KINDS, WORD_SYNONYMS, folded

PAGE = (Path(__file__).parents[3] / "docs" / "reference-data.md").read_text("utf-8")


def table(heading):
    lines = PAGE.split(f"\n### {heading}\n\n")[1].split("\n\n")[0].splitlines()[2:]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    return {row[0].strip("`"): row[1:] for row in rows}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_every_column_is_there_with_its_other_names_default_and_words(kind):
    rows = table(kind.name.capitalize())
    defaults = {field.name: field.default for field in msgspec.structs.fields(kind.record)}
    assert list(rows) == list(kind.columns)
    for field, column in kind.columns.items():
        also, default, meaning = rows[field]
        expected = {"None": "", "()": "", "False": "no"}.get(str(defaults[field]), str(defaults[field]))
        assert (also, default) == (", ".join(column.synonyms), "required" if column.is_required else expected)
        assert all(f"`{word}`" in meaning for word in typing.get_args(column.type) if isinstance(word, str))
        assert {kind.fields_by_name[folded(name)] for name in (field, *column.synonyms)} == {field}


def test_every_other_name_of_a_word_is_there():
    assert table("Other names for words") == {word: [", ".join(also)] for word, also in WORD_SYNONYMS.items()}


def test_the_example_is_read(path):
    (bond,) = read(path, PAGE.split("```")[3]).instruments
    assert (str(bond.reference_price), bond.lot, str(bond.coupon_pct)) == ("99.5", 1000, "3.125")
