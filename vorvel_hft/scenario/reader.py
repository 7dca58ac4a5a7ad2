"""Reads a script's lines into reference data and commands, as far as the first that cannot be read."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.operations.actions import Action, Query
from vorvel_hft.reference import FieldError, Instrument, Member, check_listings, check_preferred_lp
from vorvel_hft.scenario import fields, operations
from vorvel_hft.scenario.commands import COMMANDS, Command
from vorvel_hft.scenario.instrument import ScriptInstrument

LINE_LENGTH_MAX = 65_536
MEMBERS_MAX = 1_000  # the engine's memory grows with members times instruments
INSTRUMENTS_MAX = 100_000
WARNINGS_MAX = 20

_Key = TypeVar("_Key")
_OPS: dict[str, type[msgspec.Struct]] = {
    "member": Member,
    "instrument": ScriptInstrument,
    **COMMANDS,
    **operations.OPS,
}
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
_BYTE_ORDER_MARK = "\ufeff"


class ScriptError(UserError):
    def __init__(self, line: int, cause: object) -> None:
        super().__init__(_about_line(line, cause))
        self.line = line


@dataclass
class Script:
    members: dict[str, Member] = field(default_factory=dict)
    instruments: dict[tuple[str, bool], Instrument] = field(default_factory=dict)
    """By ISIN, and whether it is the RFQ segment's: a command tells those two apart, but no others."""
    commands: list[tuple[int, Command]] = field(default_factory=list)
    """Each with the number of its line."""
    error: ScriptError | None = None
    """The line that ended the reading. The commands before it still run."""
    warnings: dict[tuple[type, str], str] = field(default_factory=dict)
    """One for each field that was ignored, by its op and its name, and one about roles."""


def read_script(lines: Iterable[str], folder: Path = Path()) -> Script:
    """A file that a line names is found from the folder."""
    script = Script()
    definitions: list[tuple[int, Member | Instrument]] = []
    for number, line in enumerate(lines, 1):
        text = line.lstrip(_BYTE_ORDER_MARK).strip()  # files that were joined each bring a mark
        if not text or text.startswith("#"):
            continue
        try:
            record = _read_record(script, number, text, folder)
            if isinstance(record, Command):
                _add_command(script, number, record)
            else:
                assert isinstance(record, Member | Instrument)
                _define(script, record)
                definitions.append((number, record))
                _warn_of_roles(script, number, record)
        except ValueError as cause:
            script.error = ScriptError(number, cause)
            break
    # A line may name a member that is defined further down, so these checks need all of the reference data.
    if script.commands or not script.error:
        _check_references(script, definitions)
    return script


def _about_line(number: int, cause: object) -> str:
    """The cause may quote the script, and must stay on one line."""
    return f"line {number}: " + "".join(c if c.isprintable() else "?" for c in str(cause))


def _read_record(script: Script, number: int, text: str, folder: Path) -> msgspec.Struct:
    values = _read_object(text)
    if "op" not in values:
        raise FieldError("op", f"it is missing; add one of {', '.join(_OPS)}")
    kind = fields.read_word("op", values.pop("op"), _OPS)
    if issubclass(kind, Action | Query):
        return operations.read_operation(kind, values, folder)
    for name in fields.unknown_fields(kind, values):  # the format may gain fields
        del values[name]
        if (kind, name) not in script.warnings and len(script.warnings) < WARNINGS_MAX:
            cause = f"ignored: {fields.describe_unknown(kind, name)}"
            script.warnings[kind, name] = _about_line(number, cause)
    return fields.make_record(kind, values)


def _unique_fields(pairs: list[tuple[str, object]]) -> dict[str, object]:
    values: dict[str, object] = {}
    for name, value in pairs:
        if name in values:
            raise FieldError(name, "it is given twice; keep one")
        values[name] = value
    return values


_DECODER = json.JSONDecoder(
    parse_float=fields.number, parse_int=fields.number, object_pairs_hook=_unique_fields
)


def _read_object(text: str) -> dict[str, object]:
    """Its numbers are Decimals. A field that is null counts as left out."""
    if len(text) > LINE_LENGTH_MAX:
        raise ValueError(f"it has more than {LINE_LENGTH_MAX} characters; write one command on each line")
    if _UNDECODED_BYTE.search(text):
        raise ValueError("it is not UTF-8; save the file as UTF-8")
    try:
        values = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at")
        raise ValueError(
            f"bad JSON ({cause} at column {error.colno}); write one object on each line"
        ) from None
    except RecursionError:
        raise ValueError("it is nested too deeply; no field holds more than a list of flat objects") from None
    if not isinstance(values, dict):
        raise ValueError('it is not a JSON object; write one on each line, as {"op": ...}')
    return {name: value for name, value in values.items() if value is not None}


def _define(script: Script, record: Member | Instrument) -> None:
    if script.commands:
        raise ValueError(f"reference data follows a command; move it above line {script.commands[0][0]}")
    try:
        msgspec.json.encode(record)
    except UnicodeEncodeError:
        raise ValueError("it has half of a surrogate pair; write whole characters") from None
    if isinstance(record, Member):
        _insert(script.members, "member", record.member, record, MEMBERS_MAX)
    else:
        _insert(script.instruments, "isin", (record.isin, record.segment == "rfq"), record, INSTRUMENTS_MAX)


def _warn_of_roles(script: Script, number: int, record: Member | Instrument) -> None:
    """An agreement alone makes a market maker, whose quotes an RFE instrument refuses (Book 2, art. 3)."""
    if isinstance(record, Instrument) and record.is_rfe_instrument:
        for code in record.agreements:
            if code not in record.specialists:
                cause = f"agreements: {code} cannot quote this RFE instrument unless specialists names it"
                script.warnings.setdefault((Instrument, "agreements"), _about_line(number, cause))


def _insert(known: dict[_Key, fields.Record], name: str, key: _Key, record: fields.Record, most: int) -> None:
    if key in known:
        raise FieldError(name, f'"{getattr(record, name)}" is already defined; remove one of the two')
    if len(known) == most:
        raise FieldError(name, f"a script defines at most {most}; split it")
    known[key] = record


def _add_command(script: Script, number: int, command: Command) -> None:
    if script.commands:
        last_number, last = script.commands[-1]
        if command.at < last.at:
            problem = f"{command.at} is earlier than {last.at} on line {last_number}; keep the lines in order"
            raise FieldError("at", problem)
    script.commands.append((number, command))


def _check_references(script: Script, definitions: list[tuple[int, Member | Instrument]]) -> None:
    for number, record in definitions:
        try:
            if isinstance(record, Member):
                check_preferred_lp(record, script.members)
            else:
                check_listings(record, script.members)
        except FieldError as cause:
            script.error = ScriptError(number, cause)
            script.commands.clear()
            return
