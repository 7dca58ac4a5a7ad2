"""Loads a venue's configuration file, and writes one from plain values."""

import hashlib
import os
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import tomli_w
from msgspec.structs import asdict, replace

from vorvel_hft.reference.calendar import day_of
from vorvel_hft.reference.data import ReferenceData
from vorvel_hft.reference.files.kinds import KINDS
from vorvel_hft.reference.files.load import Loader
from vorvel_hft.reference.files.toml_file import Fault, convert, faults_of, read_toml, shown
from vorvel_hft.venue.config.checks import check_config
from vorvel_hft.venue.config.reference import load_reference
from vorvel_hft.venue.config.settings import VERSION, Config, Settings, VenueSettings
from vorvel_hft.venue.folders.clock import Clock
from vorvel_hft.venue.folders.data_folder import REGISTRY_FILE
from vorvel_hft.venue.folders.registry import Registry
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER
from vorvel_hft.venue.passwords import HASH_ADVICE, hash_password

__all__ = [
    "Config",
    "data_folder",
    "hash_password",
    "load_config",
    "render_config",
    "rings_folder",
    "venue_day",
]


def load_config(path: Path | str, day: date | None = None) -> Config:
    """Raises UserError at the first fault of the TOML file, or with all those of the reference data.

    The exchange rates must serve the day: by default, today on the venue's clock.
    """
    path = Path(path)
    with faults_of(path):
        tables = read_toml(path)
        _check_version(tables)
        _refuse_plain_passwords(tables)
        settings = convert(tables | {"reference": _spelt_out(tables.get("reference", {}))}, Settings)
        reference, loader = load_reference(settings, path, day or venue_day(settings, path))
        config = _resolve(settings, path, reference, loader)
        check_config(config)
    return config


def venue_day(settings: Settings, path: Path) -> date:
    """Today on the venue's clock, which has run on from clock_start if the data folder remembers that."""
    start, wall_ns = settings.venue.clock_start, time.time_ns()
    clock = Clock.starting_at(start, wall_ns)
    # It is for a start to say what is wrong with the folder.
    with suppress(OSError, ValueError, msgspec.DecodeError):
        registry = Path(_absolute(settings.venue.data_dir, path), REGISTRY_FILE).read_bytes()
        if (known := msgspec.json.decode(registry, type=Registry).clock).start == start:
            clock = known
    return day_of(wall_ns + clock.ahead_ns)


def data_folder(path: Path) -> Path:
    return Path(_stated_folders(path)[0])


def rings_folder(path: Path) -> str:
    """Where the supervisor keeps the shared memory."""
    return os.path.join(_stated_folders(path)[1], RINGS_FOLDER)


def render_config(tables: Mapping[str, Any]) -> str:
    """TOML from dicts, lists, Decimals, dates and paths. A key whose value is None is left out."""
    return tomli_w.dumps(_plain({"version": VERSION, **tables}))


def _check_version(tables: Mapping[str, Any]) -> None:
    """It comes first, because another version's keys would only mislead."""
    if "version" not in tables:
        if "applies_from" in tables:
            raise Fault("", "it is an edition of the Guide; give it to vorvel admin load-guide")
        raise Fault("version", f"missing; start the file with: version = {VERSION}")
    if isinstance(tables["version"], int) and tables["version"] != VERSION:
        raise Fault("version", f"this release reads only version {VERSION}, not {shown(tables['version'])}")


def _refuse_plain_passwords(tables: Mapping[str, Any]) -> None:
    sessions = tables.get("sessions")
    for index, session in enumerate(sessions if isinstance(sessions, list) else []):
        if isinstance(session, dict) and "password" in session:
            problem = f"the venue keeps no plain password, only a password_hash; {HASH_ADVICE}"
            raise Fault(f"sessions[{index}].password", problem)


def _spelt_out(table: Any) -> Any:
    """In [reference], a path stands for a table that holds only it, and one file for a list of one."""
    if not isinstance(table, dict):
        return table
    files = {
        kind: table[kind] if isinstance(table[kind], list) else [table[kind]] for kind in KINDS.keys() & table
    }
    return table | {
        kind: [entry if isinstance(entry, dict) else {"path": entry} for entry in entries]
        for kind, entries in files.items()
    }


def _resolve(settings: Settings, path: Path, reference: ReferenceData, loader: Loader) -> Config:
    absolute = partial(_absolute, config_path=path)
    data_dir, run_dir = _folders(settings.venue, path)
    gateways = tuple(gateway.resolved(absolute) for gateway in settings.gateways)
    feed, first_gateway = settings.feed, next(iter(settings.gateway_names), "")
    resolved: dict[str, Any] = {
        "venue": replace(settings.venue, data_dir=data_dir, run_dir=run_dir),
        "gateways": gateways,
        "feed": feed and replace(feed, socket=feed.socket and absolute(feed.socket)),
        "sessions": tuple(replace(s, gateway=s.gateway or first_gateway) for s in settings.sessions),
    }
    resolved |= asdict(reference) | {"market": reference.settings(settings.market)}
    resolved |= {"notes": tuple(loader.notes), "places": loader.places}
    return Config(**asdict(settings) | resolved, path=path, reference=reference)


def _stated_folders(path: Path) -> tuple[str, str]:
    """It reads only [venue], so a fault in another table or in a data file is no obstacle."""
    with faults_of(path):
        tables = read_toml(path)
        _check_version(tables)
        settings = convert({"version": VERSION, "gateways": [], "venue": tables.get("venue", {})}, Settings)
    return _folders(settings.venue, path)


def _folders(venue: VenueSettings, path: Path) -> tuple[str, str]:
    data_dir = _absolute(venue.data_dir, path)
    return data_dir, _absolute(venue.run_dir or _default_run_dir(data_dir), path)


def _absolute(text: str, config_path: Path) -> str:
    return os.path.normpath(config_path.parent.resolve() / os.path.expanduser(text))


def _default_run_dir(data_dir: str) -> str:
    """The same for every start on one data folder, so that a start finds what a crash left."""
    digest = hashlib.sha256(os.fsencode(os.path.realpath(data_dir))).hexdigest()
    return f"/dev/shm/vorvel-{os.geteuid()}-{digest[:16]}"


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return str(value) if isinstance(value, Path) else value
