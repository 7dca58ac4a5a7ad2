"""Gathers a configuration's reference data, from its own tables and from the files that it names."""

import os
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from msgspec.structs import replace

from vorvel_hft.reference.data import HOLIDAY_SETTINGS, Holiday, ReferenceData, listed_agreement
from vorvel_hft.reference.fields import FieldError
from vorvel_hft.reference.files.collector import collector_paused
from vorvel_hft.reference.files.faults import Place
from vorvel_hft.reference.files.kinds import KINDS, Record
from vorvel_hft.reference.files.load import Loader
from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.venue.config.settings import Settings


@collector_paused()
def load_reference(settings: Settings, path: Path, day: date) -> tuple[ReferenceData, Loader]:
    """The data, and the loader with its notes and places. Raises DataError with every fault."""
    loader = Loader()
    for kind, record, key in _inline_records(settings):
        loader.add_record(kind, record, Place(str(path), key=key))
    for kind in KINDS:
        for file in settings.files.of_kind(kind):
            loader.add_file(replace(file, path=str(path.parent / os.path.expanduser(file.path))), kind)
    return loader.finish(day), loader


def _inline_records(settings: Settings) -> Iterator[tuple[str, Record, str]]:
    for kind in KINDS:
        for index, record in enumerate(getattr(settings, kind)):
            yield kind, record, f"{kind}[{index}]"
    for index, instrument in enumerate(settings.instruments):
        for member in instrument.agreements:
            yield "agreements", listed_agreement(instrument, member), f"instruments[{index}].agreements"
    # The data needs the whole calendar, to know which day's exchange rate is the previous trading day's.
    for meaning, field in HOLIDAY_SETTINGS.items():
        for day in getattr(settings.market, field):
            try:
                yield "holidays", Holiday(day=day, kind=meaning), f"market.{field}"
            except FieldError as error:
                raise Fault(f"market.{field}", error.problem) from None
