"""Data files that each hold some tables of one edition of the Trading Guide."""

import tomllib
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Protocol, TypeVar

import msgspec


class Dated(Protocol):
    @property
    def applies_from(self) -> date: ...


Edition = TypeVar("Edition", bound=Dated)


def read_editions(folder: Path, kind: type[Edition]) -> list[Edition]:
    """The oldest first."""
    texts = (path.read_text("utf-8") for path in folder.glob("guide-*.toml"))
    found = [msgspec.convert(tomllib.loads(text, parse_float=Decimal), kind) for text in texts]
    return sorted(found, key=lambda edition: edition.applies_from)


def edition_on(editions: Sequence[Edition], day: date) -> Edition:
    """The earliest also serves the days before it."""
    return next((edition for edition in reversed(editions) if edition.applies_from <= day), editions[0])
