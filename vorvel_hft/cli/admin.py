"""`vorvel admin`: finds the venue, makes a request of the command line, and prints the reply."""

import argparse
import getpass
import os
import secrets
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

import msgspec

from vorvel_hft.admin import client, tables
from vorvel_hft.admin.protocol import SIGNED, Invalid, Reply, Status, reply
from vorvel_hft.cli import admin_options
from vorvel_hft.cli.output import discard_output, encodable
from vorvel_hft.cli.parser import READING_OPTIONS
from vorvel_hft.cli.paths import config_or_data_folder, data_dir_in, named_path
from vorvel_hft.errors import UserError
from vorvel_hft.operations.actions import ACTIONS
from vorvel_hft.operations.actions.fields import Field
from vorvel_hft.reference.files.faults import printable
from vorvel_hft.reference.files.toml_file import faults_of, parse_toml, read_text, read_toml
from vorvel_hft.venue.folders.endpoints import ENDPOINTS_FILE, Endpoints, read_endpoints

EXIT_STATUSES = {Status.DONE: 0, Status.REFUSED: 1, Status.INVALID: 2, Status.BUSY: 3, Status.UNKNOWN: 4}
_PASSWORD_BYTES = 18


def admin(arguments: Sequence[str]) -> int:
    """Returns the exit status."""
    command = _Command(admin_options.parse(arguments))
    try:
        answer = command.run()
    except client.NoVenue as error:
        answer = reply(Status.BUSY, error=str(error))
    except UserError as error:
        answer = reply(Status.INVALID, error=str(error))
    except KeyboardInterrupt:
        _complain("interrupted; if the action was sent, show-history tells whether it was taken")
        return 128 + signal.SIGINT
    command.report(answer)
    return EXIT_STATUSES[answer.status]


class _Command:
    def __init__(self, given: argparse.Namespace) -> None:
        self._given = given
        self._op: str = given.op
        self._new_password: str | None = None
        self._rows: dict[str, list[str]] = {}  # by ISIN, where a file of instruments has it

    def run(self) -> Reply:
        given = self._given
        endpoints, self._owner = find_endpoints(named_path(given.config))
        self._socket = endpoints.admin
        values = {field.name: self._value(field) for field in admin_options.fields_of(self._op)}
        if self._op in SIGNED:
            values |= {"why": given.why, "who": given.who or os.environ.get("SUDO_USER") or None}
        admin_options.check_limits(self._op, values)
        request = {"op": self._op} | {name: value for name, value in values.items() if value is not None}
        return self._load(request) if "digest" in values and given.digest is None else self._ask(request)

    def report(self, answer: Reply) -> None:
        content: Any = msgspec.json.decode(answer.answer)
        # An action that got no answer may have set the password all the same.
        password = self._new_password if answer.status in (Status.DONE, Status.UNKNOWN) else None
        if self._given.format == "json":
            fields = {"status": answer.status, "error": answer.error, "answer": content}
            _write(tables.as_json(fields | ({"password": password} if password else {})), sys.stdout)
        else:
            if answer.status == Status.DONE:
                is_action = self._op in ACTIONS
                _write(
                    tables.outcome_text(content) if is_action else tables.as_text(self._op, content),
                    sys.stdout,
                )
            if password:
                _write(f"Password, shown only this once: {password}", sys.stdout)
        if answer.error is not None:
            is_open = answer.status == Status.UNKNOWN and self._op in ACTIONS
            advice = "; look in show-history before you repeat it" * is_open
            _complain(f"{'refused: ' * (answer.status == Status.REFUSED)}{answer.error}{advice}")

    def _ask(self, request: dict[str, Any]) -> Reply:
        timeout_s = self._given.timeout or client.TIMEOUT_S
        answer = client.ask(self._socket, request, owner=self._owner, timeout_s=timeout_s)
        if rows := self._rows.get((answer.error or "").partition(" ")[0].rstrip(",")):
            return msgspec.structs.replace(answer, error=f"{' or '.join(rows)}: {answer.error}")
        return answer

    def _load(self, request: dict[str, Any]) -> Reply:
        """The digest binds the load to the difference that was shown, whatever the files say by then."""
        dry_run = self._ask({"op": "dry_run"})
        if dry_run.status != Status.DONE:
            return reply(Status.BUSY, error=dry_run.error) if dry_run.status == Status.UNKNOWN else dry_run
        difference = msgspec.json.decode(dry_run.answer)
        if difference["rows"]:
            _write(
                tables.as_text("dry_run", difference),
                sys.stderr if self._given.format == "json" else sys.stdout,
            )
            if not (self._given.yes or _is_confirmed()):
                mend = f"add --yes, or --digest {difference['digest']}"
                return reply(Status.REFUSED, error=f"the load was not confirmed; to apply it, {mend}")
        return self._ask(request | {"digest": difference["digest"]})

    def _value(self, field: Field) -> object:
        if field.is_secret:
            return self._password_hash()
        value = getattr(self._given, field.name)
        if not field.is_file:
            return value
        return self._read_instruments(value) if field.is_data_file else _read_text(Path(value))

    def _read_instruments(self, path: str) -> object:
        from vorvel_hft.cli.data_file import data_file
        from vorvel_hft.reference.files.load import Loader

        loader = Loader()
        stated = {name: text for name in READING_OPTIONS if (text := getattr(self._given, name))}
        loader.add_file(data_file(path, stated), "instruments")
        instruments, places = loader.finish_alone().instruments, loader.places
        for note in loader.notes:
            _write(f"note: {note}", sys.stderr)
        for one in instruments:
            self._rows.setdefault(one.isin, []).append(str(places[one]))
        return instruments

    def _password_hash(self) -> str:
        """Only the hash leaves this process."""
        from vorvel_hft.venue.passwords import hash_password

        try:
            if not self._given.password_stdin:
                password = self._new_password = secrets.token_hex(_PASSWORD_BYTES)
            elif sys.stdin.isatty():
                password = getpass.getpass()
            else:
                password = sys.stdin.readline(1024).rstrip("\r\n")
            return hash_password(password)
        except (UnicodeError, EOFError):
            raise Invalid("--password-stdin: no line of ASCII could be read") from None
        except ValueError as error:
            raise Invalid(f"--password-stdin: {error}") from None


def find_endpoints(config: Path) -> tuple[Endpoints, int]:
    """With the venue's user."""
    data_dir = config = config_or_data_folder(config)
    if not os.path.isdir(config):
        try:
            with faults_of(config):
                data_dir = data_dir_in(config, read_toml(config))
        except UserError as error:
            raise client.NoVenue(
                f"{error}; --config takes the venue's TOML file, or its data folder"
            ) from None
    try:
        if not (endpoints := read_endpoints(data_dir)).admin:
            raise client.NoVenue(f"{data_dir} is a gateway host's; run this on the shards' host")
        return endpoints, (data_dir / ENDPOINTS_FILE).stat().st_uid
    except FileNotFoundError:
        raise client.NoVenue(f"no venue is ready on {data_dir}; start it with vorvel run") from None
    except OSError as error:
        raise client.NoVenue(f"{data_dir}: {error.strerror}; run this as the venue's user") from None
    except ValueError as error:
        raise client.NoVenue(str(error)) from None


def _read_text(path: Path) -> str:
    with faults_of(path):
        parse_toml(text := read_text(path))  # so that a fault is named with its file
    return text


def _is_confirmed() -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    print("Apply this? Type yes: ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() == "yes"


def _complain(error: str) -> None:
    """A data file's faults come one to a line. The indent keeps any of them from passing for a message."""
    _write("vorvel: " + "\n  ".join(printable(line.strip()) for line in error.split("\n")), sys.stderr)


def _write(text: str, stream: TextIO | None) -> None:
    """The exit status tells what the venue did, even if nobody is left to read this."""
    if stream:
        try:
            print(encodable(text, stream), file=stream, flush=True)
        except OSError:
            with suppress(OSError):
                discard_output(stream)
