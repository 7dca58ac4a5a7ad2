"""Writes a working configuration, and the credentials of its sessions, into a folder."""

import os
import secrets
import shlex
import sys
import time
from contextlib import ExitStack
from datetime import date, datetime
from pathlib import Path
from string import Template

import tomli_w

from vorvel_hft.errors import UserError
from vorvel_hft.reference import FieldError, MarketSettings
from vorvel_hft.reference.calendar import Calendar, day_of
from vorvel_hft.venue.config.checks import SOCKET_PATH_BYTES_MAX
from vorvel_hft.venue.config.settings import VenueSettings
from vorvel_hft.venue.passwords import hash_password

CONFIG_FILE = "venue.toml"
CREDENTIALS_FILE = "credentials.toml"
_TEMPLATE = Path(__file__).with_name("venue-template.toml")
_STARTER_DATA = Path(__file__).with_name("starter")
_SESSIONS = ["BROKER1", "BROKER2", "SPECIALIST1", "MAKER1"]
_LISTENERS = ["gateway", "metrics", "fix", "web", "feed"]  # in the order of their ports
_USUAL_PORT = 9400
_FIRST_PORT_MAX = 65_536 - len(_LISTENERS)
_UNIT_STATE_FOLDER = "/var/lib/vorvel"  # the only two folders that the systemd units can write to
_UNIT_RUN_FOLDER = "/run/vorvel"
_BOND_LIFE_YEARS = 10


def init(
    directory: Path | str, clock: datetime | None = None, first_port: int | None = None, systemd: bool = False
) -> str:
    """Returns what to tell the user. The clock is a time in Rome, with no zone attached."""
    directory = Path(directory)
    try:
        VenueSettings(clock_start=clock)
    except FieldError as error:
        raise UserError(f"--clock: {error.problem}") from None
    folder = Path(os.path.realpath(directory))
    ports = _ports(_USUAL_PORT if systemd and first_port is None else first_port)
    places = _places_under_systemd() if systemd else _places_in(folder)
    passwords = {name: secrets.token_urlsafe(24) for name in _SESSIONS}
    today = clock.date() if clock else day_of(time.time_ns())
    example = f"{Calendar(MarketSettings()).next_open_day(today)}T10:00:00"
    config = Template(_TEMPLATE.read_text("utf-8")).substitute(
        places | {f"{name}_port": str(port) for name, port in ports.items()},
        clock_line=f"clock_start = {clock.isoformat()}" if clock else f"# clock_start = {example}",
        sessions="\n\n".join(_session_table(name, password) for name, password in passwords.items()),
    )
    maturity = date(today.year + _BOND_LIFE_YEARS, 6, 1)
    data = {
        path.name: (Template(path.read_text("utf-8")).substitute(maturity=maturity), 0o640)
        for path in sorted(_STARTER_DATA.glob("*.csv"))
    }
    address = f"127.0.0.1:{ports['gateway']}"
    credentials = _credentials(passwords, address, folder / places["gateway_socket"])
    _write_new(directory, {CONFIG_FILE: (config, 0o640), CREDENTIALS_FILE: (credentials, 0o600)} | data)
    return _next_steps(directory, address, systemd) + _hours(clock, example)


def _ports(first: int | None) -> dict[str, int]:
    """Unless asked, it fixes only the two that the credentials and Prometheus's file must name."""
    if first is None:
        return dict.fromkeys(_LISTENERS, 0) | {"gateway": _USUAL_PORT, "metrics": _USUAL_PORT + 1}
    if not 1 <= first <= _FIRST_PORT_MAX:
        raise UserError(f"--port: {first} cannot be the first of five; choose from 1 to {_FIRST_PORT_MAX}")
    return {name: port for port, name in enumerate(_LISTENERS, first)}


def _places_in(folder: Path) -> dict[str, str]:
    return {
        "data_dir": "data",
        "unit_lines": "",
        "gateway_socket": _socket_path(folder, "gateway.sock"),
        "feed_socket": _socket_path(folder, "feed.sock"),
        "socket_mode_line": "# socket_mode = 0o600",
        "log_buffer_line": '# log_buffer = "data_folder"  # or "shared_memory", for the lowest latency',
    }


def _places_under_systemd() -> dict[str, str]:
    return {
        "data_dir": f"{_UNIT_STATE_FOLDER}/data",
        "unit_lines": f'run_dir = "{_UNIT_RUN_FOLDER}/venue"\nlock_memory = true\n',
        "gateway_socket": f"{_UNIT_RUN_FOLDER}/gateway.sock",
        "feed_socket": f"{_UNIT_RUN_FOLDER}/feed.sock",
        "socket_mode_line": "socket_mode = 0o660  # for the group vorvel",
        "log_buffer_line": 'log_buffer = "shared_memory"  # so that the disk never holds up a trading thread',
    }


def _socket_path(folder: Path, name: str) -> str:
    """Beside the configuration, unless that path is too long for a socket, or TOML cannot hold it."""
    beside = str(folder / name)
    if beside.isprintable() and len(os.fsencode(beside)) <= SOCKET_PATH_BYTES_MAX:
        return name
    return f"/tmp/vorvel-{secrets.token_hex(8)}.sock"


def _session_table(name: str, password: str) -> str:
    return f'[[sessions]]\nname = "{name}"\nmember = "{name}"\npassword_hash = "{hash_password(password)}"'


def _credentials(passwords: dict[str, str], address: str, socket: Path) -> str:
    sessions = {
        name: {"address": address, "socket": str(socket), "password": password}
        for name, password in passwords.items()
    }
    heading = "# What each member's program needs to log in. Give a member only its own table.\n"
    return heading + tomli_w.dumps({"version": 1, "sessions": sessions})


def _write_new(directory: Path, files: dict[str, tuple[str, int]]) -> None:
    """Writes all the files or none, since each is useless without the others."""
    path = directory
    try:
        with ExitStack() as undo:
            directory.mkdir(parents=True, exist_ok=True)
            for name, (text, mode) in files.items():
                path = directory / name
                descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
                undo.callback(path.unlink)
                with open(descriptor, "w", encoding="utf-8") as file:
                    file.write(text)
            undo.pop_all()
    except FileExistsError:
        cause = "is not a folder" if path == directory else "already exists, and init never overwrites"
        raise UserError(f"{path} {cause}; choose another folder") from None
    except OSError as error:
        raise UserError(f"{path}: cannot be written: {error.strerror}") from None


def _next_steps(directory: Path, address: str, systemd: bool) -> str:
    if systemd:
        start = (
            f"Put in your own members and instruments, and enable the units, as this says:\n    {_manual()}"
        )
    else:
        start = f"Start the venue:\n    vorvel run {shlex.quote(str(directory / CONFIG_FILE))}"
    return (
        f"Wrote {directory / CONFIG_FILE}, its data in CSV files beside it, "
        f"and the passwords in {directory / CREDENTIALS_FILE}.\n\n{start}\n\n"
        f"Then log in at {address} as {', '.join(_SESSIONS[:-1])} or {_SESSIONS[-1]}. "
        f"To see the instruments:\n    vorvel check {shlex.quote(str(directory))}\n\n"
    )


def _manual() -> Path:
    page = Path("docs", "operations.md")
    installed = Path(sys.prefix, "share", "vorvel", page)
    return installed if installed.exists() else page


def _hours(clock: datetime | None, example: str) -> str:
    hours = "The market takes orders on its open days, from 09:00 to 17:30 in Rome, and is closed otherwise."
    if clock is None:
        advice = f"To trade at any hour, set clock_start in {CONFIG_FILE}, or give init --clock {example}."
    else:
        advice = f"The venue's clock will start on {clock:%A %Y-%m-%d at %H:%M:%S}, and run on from there."
        if not Calendar(MarketSettings()).is_open(clock.date()):
            advice += f"\nThat day is closed. To trade at once, set clock_start = {example} in {CONFIG_FILE}."
    return f"{hours}\n{advice}\n"
