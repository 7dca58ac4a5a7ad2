"""The operator's lines in a script: the admin service's actions and queries, with their files read in."""

from collections.abc import Mapping
from pathlib import Path

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.operations import actions
from vorvel_hft.operations.actions.base import validated
from vorvel_hft.operations.actions.fields import fields_of
from vorvel_hft.operations.actions.files import Load
from vorvel_hft.operations.actions.queries import DryRun
from vorvel_hft.reference import FieldError
from vorvel_hft.reference.data import ReferenceData
from vorvel_hft.reference.files.toml_file import Fault, read_text
from vorvel_hft.scenario import fields
from vorvel_hft.scenario.commands import Clock, Command

OPS: dict[str, type[actions.Action | actions.Query]] = {**actions.ACTIONS, **actions.QUERIES}
ANY_DIGEST = "any"
NO_HASH = "none"

_DEFAULTS = {"who": "operator", "why": "scenario", "digest": ANY_DIGEST}


class Operation(Command, kw_only=True):
    op: actions.Action | actions.Query
    edits: ReferenceData | None = None
    """For a load or a dry run: rows that join the script's reference data, or replace their namesakes."""


def read_operation(
    kind: type[actions.Action | actions.Query], values: Mapping[str, object], folder: Path
) -> Operation:
    """Raises ValueError, which names the field."""
    defaults = {name: value for name, value in _DEFAULTS.items() if name in kind.__struct_fields__}
    secrets = {field.name: NO_HASH for field in fields_of(kind) if field.is_secret}
    values = {**defaults, **secrets, **values}
    at = fields.make_record(Clock, _take(values, "at")).at
    edits, content = None, {}
    if kind in (Load, DryRun):
        inline = _take(values, *ReferenceData.__struct_fields__)
        path = _path(values, folder, inline)
        edits = _read_data(path) if path else fields.make_record(ReferenceData, inline)
    for field in fields_of(kind):
        if field.is_file and (path := _path(values, folder, _take(values.copy(), field.name))):
            if field.is_data_file:
                values[field.name], content = [], {field.name: _read_data(path).instruments}
            else:
                values[field.name] = _read_text(path)
    op = msgspec.structs.replace(fields.make_record(kind, values), **content)
    try:
        return Operation(at=at, op=validated(op), edits=edits)
    except UserError as error:
        raise ValueError(str(error)) from None


def _take(values: dict[str, object], *names: str) -> dict[str, object]:
    return {name: values.pop(name) for name in names if name in values}


def _path(values: dict[str, object], folder: Path, inline: Mapping[str, object]) -> Path | None:
    if (name := values.pop("file", None)) is None:
        return None
    if not isinstance(name, str) or not name.isprintable():
        raise FieldError("file", "it is not a path; put one in double quotes")
    if inline:
        raise FieldError("file", f"the line also has {min(inline)}; keep one of the two")
    return folder / name


def _read_data(path: Path) -> ReferenceData:
    from vorvel_hft.reference.files.load import Loader  # slow to import, and few scripts need it
    from vorvel_hft.reference.files.options import DataFile

    loader = Loader()
    try:
        loader.add_file(DataFile(path=str(path)))
        return loader.finish_alone()
    except UserError as error:
        raise FieldError("file", "; ".join(str(error).splitlines())) from None


def _read_text(path: Path) -> str:
    try:
        return read_text(path)
    except Fault as fault:
        raise FieldError("file", f"{path}: {fault}") from None
