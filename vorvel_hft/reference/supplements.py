"""Files that each hold one part of an edition of the Guide, in the package's folder for that part.

An edition's own file is the usual place for these tables. An operator may have put them here instead.
"""

import functools
from datetime import date
from pathlib import Path
from typing import TypeVar

from vorvel_hft.reference.files.toml_file import convert, faults_of, read_toml
from vorvel_hft.reference.guide import Heading
from vorvel_hft.reference.oversight import MistradeTables, SupervisionTables

Part = TypeVar("Part", SupervisionTables, MistradeTables)

PACKAGE = Path(__file__).parents[1]


def supervision() -> dict[date, SupervisionTables]:
    return _read(PACKAGE / "supervision", SupervisionTables)


def mistrades() -> dict[date, MistradeTables]:
    return _read(PACKAGE / "operations" / "mistrades", MistradeTables)


@functools.cache
def _read(folder: Path, kind: type[Part]) -> dict[date, Part]:
    """By the day from which each applies."""
    found = {}
    for path in sorted(folder.glob("guide-*.toml")):
        with faults_of(path):
            tables = read_toml(path)
            heading = {key: tables.pop(key) for key in Heading.__struct_fields__ if key in tables}
            found[convert(heading, Heading).applies_from] = convert(tables, kind)
    return found
