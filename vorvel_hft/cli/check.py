"""vorvel check: prints what a configuration or a data file was understood to say."""

import itertools
import json
import os
import re
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import asdict

from vorvel_hft.cli.data_file import data_file
from vorvel_hft.cli.output import encodable, writing
from vorvel_hft.cli.parser import flag
from vorvel_hft.errors import UserError
from vorvel_hft.reference.calendar import day_of
from vorvel_hft.reference.data import ReferenceData
from vorvel_hft.reference.fields import FieldError, check_day
from vorvel_hft.reference.files.collector import collector_paused
from vorvel_hft.reference.files.dates import Dates
from vorvel_hft.reference.files.faults import DataError, Unreadable, printable, quoted
from vorvel_hft.reference.files.kinds import KINDS
from vorvel_hft.reference.files.load import Loader
from vorvel_hft.reference.model import MarketSettings
from vorvel_hft.reference.summary import Row, instrument_rows, irregular_listings
from vorvel_hft.reference.throttles import member_rates

_WARNINGS_MAX = 20
_CELL_WIDTH_MAX = 48
_VERSION_LINE = re.compile(rb"^\s*version\s*=", re.MULTILINE)
_BEYOND_ASCII = re.compile(r"[^ -~]+")
# A table shows fewer columns than the JSON has.
_INSTRUMENT_COLUMNS = (
    *("isin", "segment", "macro_class", "currency", "status", "reference_price", "lot", "maturity"),
    *("tick", "low", "high", "max_qty", "max_value", "rfe", "settlement_segment"),
    *("specialists", "market_makers", "name"),
)
_COUPON_COLUMNS = (
    *("isin", "segment", "coupon_pct", "coupon_frequency", "day_count"),
    *("accrual_start", "first_coupon", "last_coupon", "maturity"),
)
# The tables of a configuration that get a line of text each.
_LINES = ("metrics", "logs", "durability", "aeron", "standby", "feed", "web", "supervision", "posttrade")


class _Reading(NamedTuple):
    day: date
    data: ReferenceData
    kinds: Sequence[str]
    notes: Sequence[str]
    market: MarketSettings = MarketSettings()
    venue: Row | None = None
    """A configuration's settings."""


@collector_paused()
def check(path: Path, day_text: str | None, format: str, options: Mapping[str, str]) -> None:
    """What was understood goes to standard output. Notes and faults go to standard error."""
    if format not in ("table", "json"):
        raise UserError(f"--format: {printable(quoted(format))} is not known; choose table or json")
    day = None if day_text is None else _day(day_text)
    try:
        reading = (_read_config if _is_config(path) else _read_data)(path, day, options)
    except UserError as error:
        if format == "json":
            _write_json({"errors": _error_rows(error, path)})
        raise
    tables = {kind: _rows(kind, reading) for kind in reading.kinds}
    for note in [*reading.notes, *_warnings(reading, tables.get("instruments", []))]:
        print(f"note: {printable(note)}", file=sys.stderr)
    if format == "json":
        _write_json({"date": reading.day, **(reading.venue or {}), **tables})
    else:
        with writing("the output"):
            sys.stdout.write(encodable(_text(reading, tables), sys.stdout))


def _day(text: str) -> date:
    try:
        check_day("", day := Dates((), "day_first").read(text.strip()))
    except FieldError as error:
        raise UserError(f"--date: {error.problem}") from None
    except Unreadable as problem:
        raise UserError(f"--date: {printable(str(problem))}") from None
    return day


def _is_config(path: Path) -> bool:
    if path.suffix.lower() == ".toml":
        return True
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return _VERSION_LINE.search(file.read(4096)) is not None


def _read_config(path: Path, day: date | None, options: Mapping[str, str]) -> _Reading:
    from vorvel_hft.venue.config.load import load_config, venue_day
    from vorvel_hft.venue.config.shard_capacity import check_shard_capacity

    for name in options:
        raise UserError(f"{flag(name)} is for a data file; in a configuration, set {name} in [reference]")
    config = load_config(path, day)
    day = day or venue_day(config, path)
    if not config.is_gateway_host:
        check_shard_capacity(config, day)
    settings = {name: getattr(config, name) for name in ("venue", "capacity", "market", *_LINES)}
    sessions = [
        {key: value for key, value in asdict(session).items() if key != "password_hash"}
        for session in config.sessions
    ]
    settings |= {"gateways": config.gateways, "threads": config.threads, "sessions": sessions}
    return _Reading(day, config.reference, list(KINDS), config.notes, config.market, settings)


def _read_data(path: Path, day: date | None, options: Mapping[str, str]) -> _Reading:
    if path.suffix.lower() == ".jsonl":
        raise UserError(printable(f"{path}: it is a script; give it to vorvel replay"))
    loader = Loader()
    kinds = loader.add_file(data_file(str(path), options))
    data = loader.finish_alone()
    return _Reading(day or day_of(time.time_ns()), data, kinds, loader.notes, data.settings(MarketSettings()))


def _error_rows(error: UserError, path: Path) -> list[Row]:
    if not isinstance(error, DataError):
        cause = str(error).removeprefix(f"{path}: ")
        return [{"file": printable(str(path)), "sheet": None, "row": None, "column": None, "cause": cause}]
    return [
        {
            "file": printable(place.file),
            "sheet": place.sheet,
            "row": place.row,
            "column": ".".join(filter(None, (place.key, column))) or None,
            "cause": printable(cause),
        }
        for place, column, cause in error.faults
    ]


def _rows(kind: str, reading: _Reading) -> list[Row]:
    if kind == "instruments":
        return instrument_rows(reading.data, reading.market, reading.day)
    rows = [asdict(record) for record in getattr(reading.data, kind)]
    if kind == "members" and reading.venue:
        rates = member_rates(reading.data, reading.day)
        return [row | {"rate": rates[row["member"]]} for row in rows]
    return rows


def _warnings(reading: _Reading, instruments: Iterable[Row]) -> list[str]:
    warnings = list(itertools.islice(irregular_listings(reading.data), _WARNINGS_MAX))
    if currencies := sorted({row["currency"] for row in instruments if row["exchange_rate"] is None}):
        problem = f"maximum sizes in {', '.join(currencies)} need an exchange rate"
        warnings.append(f"{problem}; check a configuration that has one to see them")
    return warnings


def _write_json(value: Any) -> None:
    """In UTF-8, with every character escaped that could steer a terminal. Decimals are strings."""
    encoded = msgspec.json.encode(value)
    if not (text := encoded.decode()).isprintable():
        encoded = _BEYOND_ASCII.sub(lambda found: json.dumps(found[0])[1:-1], text).encode()
    with writing("the output"):
        sys.stdout.buffer.write(encoded + b"\n")


def _text(reading: _Reading, tables: Mapping[str, list[Row]]) -> str:
    parts = []
    if venue := reading.venue:
        parts.append(f"Shards: {venue['venue'].shards}. Data folder: {printable(venue['venue'].data_dir)}")
        parts.append("\n".join(_setting_lines(venue)))
        gateways = [asdict(one) | {"tls": bool(one.tls), "fix": bool(one.fix)} for one in venue["gateways"]]
        tables = {"gateways": gateways, "sessions": venue["sessions"], **tables}
    for name, rows in tables.items():
        heading = f"{name.capitalize()}: {len(rows):,}"
        columns: Iterable[str] = rows[0] if rows else ()
        if name == "instruments":
            heading, columns = f"{heading}, as on {reading.day:%A %Y-%m-%d}", _INSTRUMENT_COLUMNS
        parts.append("\n".join([heading, *_table(columns, rows)]))
        if coupons := [row for row in rows if row.get("coupon_pct") is not None]:
            parts.append("\n".join([f"Coupons: {len(coupons):,}", *_table(_COUPON_COLUMNS, coupons)]))
    return "\n\n".join(parts) + "\n"


def _setting_lines(venue: Row) -> Iterator[str]:
    tables = {name: venue[name] for name in _LINES}
    for gateway in venue["gateways"]:
        tables |= {f"{key} of gateway {gateway.name}": getattr(gateway, key) for key in ("tls", "fix")}
    for name, table in tables.items():
        if table is not None:
            yield printable(f"{name}: {_setting(name, msgspec.to_builtins(table))[1:-1]}")


def _setting(name: str, value: object) -> str:
    """Tables and lists are in brackets, and what is unset or empty is left out."""
    if isinstance(value, dict):
        given = {key: one for key, one in value.items() if one not in (None, "", (), [], {})}
        return f"({', '.join(f'{key} {_setting(key, one)}' for key, one in given.items())})"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_setting(name, one) for one in value)}]"
    return f"{value:#o}" if name == "socket_mode" else str(value)


def _table(names: Iterable[str], rows: Sequence[Row]) -> list[str]:
    """Without the columns that are empty throughout."""
    columns = []
    for name in names:
        values = [row[name] for row in rows]
        texts = {value: _cell(name, value) for value in set(values)}
        if any(texts.values()):
            width = max(len(name), *map(len, texts.values()))
            is_text = any(isinstance(value, str | tuple | bool) for value in texts)
            pad = str.ljust if is_text else str.rjust
            padded = {value: pad(text, width) for value, text in texts.items()}
            columns.append([pad(name, width), *map(padded.__getitem__, values)])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def _cell(name: str, value: object) -> str:
    if value is None or isinstance(value, bool):
        return "yes" if value else ""
    if name == "socket_mode":
        return f"{value:#o}"
    text = printable(" ".join(value) if isinstance(value, tuple) else str(value))
    return text if len(text) <= _CELL_WIDTH_MAX else text[: _CELL_WIDTH_MAX - 3] + "..."
