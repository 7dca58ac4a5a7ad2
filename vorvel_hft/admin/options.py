"""The command line of `vorvel admin`, made from the definitions of the actions and queries."""

import argparse
import inspect as python_inspect
import os
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from msgspec import inspect

from vorvel_hft.admin.client import TIMEOUT_S
from vorvel_hft.admin.protocol import PAIR_REQUESTS, QUERIES, REQUESTS, SIGNED, Invalid, unknown_op
from vorvel_hft.operations.actions import ACTIONS, fields
from vorvel_hft.operations.actions.fields import Field

CONFIG_VARIABLE = "VORVEL_CONFIG"
CONFIG_HELP = f"The venue's TOML file or its data folder. By default ${CONFIG_VARIABLE}, or venue.toml."
READING_OPTIONS = {
    "sheet": ("NAME", "The sheet of a workbook."),
    "decimal_mark": ("MARK", "comma or point, where the file leaves it open."),
    "date_order": ("ORDER", "day_first or month_first, where the file leaves it open."),
    "encoding": ("NAME", "A text file's, such as cp850."),
}
_TIMEOUT_S_MAX = 86_400
_EXITS = """exit status:
  0  done
  1  refused, and nothing changed
  2  not understood, and nothing changed
  3  no venue took the request, and nothing changed
  4  no answer came: look in show-history before you repeat an action"""


def named_path(given: Path | str | None) -> Path:
    return Path(given or os.environ.get(CONFIG_VARIABLE) or "venue.toml")


def data_dir_in(config: Path, tables: Mapping[str, object]) -> Path:
    """Nothing else is read, so no fault elsewhere in the files keeps the operator out."""
    venue = tables.get("venue")
    name = venue.get("data_dir", "data") if isinstance(venue, dict) else "data"
    return Path(os.path.normpath(config.parent.resolve() / os.path.expanduser(str(name))))


def spelt(name: str) -> str:
    return name.replace("_", "-")


def flag(name: str) -> str:
    return f"--{spelt(name)}"


def summary(op: str) -> str:
    return " ".join((python_inspect.getdoc(REQUESTS[op]) or "").split())


def fields_of(op: str) -> list[Field]:
    """Its own, which is all but who and why."""
    return [field for field in fields.fields_of(REQUESTS[op]) if field.name not in ("who", "why")]


def check_limits(op: str, values: Mapping[str, object]) -> None:
    """The venue checks them too, but it knows nothing of flags. Raises Invalid."""
    for field in fields.fields_of(REQUESTS[op]):
        if problem := _beyond_limits(values.get(field.name), field.kind):
            raise Invalid(f"{'--file' if field.is_file else flag(field.name)}: {problem}")


def _beyond_limits(value: Any, kind: inspect.Type) -> str | None:
    match kind:
        case _ if value is None:
            pass
        case inspect.IntType(ge=int(least), le=int(most)) if not least <= value <= most:
            return f"{value} is out of range; give a number from {least} to {most}"
        case inspect.StrType() | inspect.VarTupleType():
            unit = "characters" if isinstance(kind, inspect.StrType) else "entries"
            if kind.min_length and not value:
                return "it is empty; fill it in"
            if kind.max_length and len(value) > kind.max_length:
                return f"it has {len(value)} {unit}; give at most {kind.max_length}"
            if isinstance(kind, inspect.VarTupleType):
                return next(filter(None, (_beyond_limits(one, kind.item_type) for one in value)), None)
    return None


class _Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, **terms: Any) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(prog=prog, allow_abbrev=False, formatter_class=layout, **terms)

    def error(self, message: str) -> NoReturn:
        raise Invalid(f"{message}; see {self.prog} --help")


class _Once(argparse.Action):
    """Of two members to kill, the first must not be dropped in silence."""

    def __call__(
        self, parser: argparse.ArgumentParser, found: Any, value: Any, flag: str | None = None
    ) -> None:
        if getattr(found, self.dest) is not None:
            parser.error(f"{flag} is given twice")
        setattr(found, self.dest, value)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Raises Invalid, or SystemExit once it has printed the help. An option that was not given is None."""
    listings = {"queries": [*QUERIES], "actions": [*ACTIONS], "with a standby": [*PAIR_REQUESTS]}
    top = _Parser(
        "vorvel admin",
        usage="%(prog)s [--config PATH] ACTION [OPTIONS] --why TEXT [--who NAME] [--format json]",
        description="Look at a running venue, or act on it. ACTION --help gives an action's options.",
        epilog="\n\n".join([*(_listing(title, ops) for title, ops in listings.items()), _EXITS]),
    )
    _add_common(top)
    top.add_argument("words", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    found = top.parse_args(arguments)
    if not found.words:
        top.error("name an action")
    found.op = found.words[0].replace("-", "_")
    if found.op not in REQUESTS:
        top.error(spelt(unknown_op(found.op)))
    return parser_of(found.op).parse_args(found.words[1:], found)


def parser_of(op: str) -> argparse.ArgumentParser:
    parser = _Parser(f"vorvel admin {spelt(op)}", description=textwrap.fill(summary(op), 78))
    for field in fields_of(op):
        _add_field(parser, field)
    if op in SIGNED:
        parser.add_argument("--why", action=_Once, required=True, metavar="TEXT", help="Why, for the record.")
        help = "Your name, for the record, which adds your system user. By default $SUDO_USER."
        parser.add_argument("--who", action=_Once, metavar="NAME", help=help)
    _add_common(parser)
    return parser


def _listing(title: str, ops: list[str]) -> str:
    width = max(map(len, REQUESTS)) + 4
    lines = (
        textwrap.fill(
            summary(op), 100, initial_indent=f"  {spelt(op)}".ljust(width), subsequent_indent=" " * width
        )
        for op in ops
    )
    return "\n".join([f"{title}:", *lines])


def _add_common(parser: argparse.ArgumentParser) -> None:
    add = partial(parser.add_argument, action=_Once)
    add("--config", metavar="PATH", help=CONFIG_HELP)
    add("--format", choices=("table", "json"), help="How to print the answer.")
    add("--timeout", type=_seconds, metavar="SECONDS", help=f"To wait for an answer. By default {TIMEOUT_S}.")


def _add_field(parser: argparse.ArgumentParser, field: Field) -> None:
    help = field.help.replace("%", "%%")
    if field.is_secret:
        help = "Read the password from standard input. Otherwise one is made, and printed once."
        parser.add_argument("--password-stdin", action="store_true", help=help)
    elif field.name == "digest":
        either = parser.add_mutually_exclusive_group()
        either.add_argument(flag(field.name), action=_Once, help=f"{help} Without it, a dry run comes first.")
        either.add_argument(
            "--yes", action="store_true", help="Apply what the dry run shows, without asking."
        )
    elif field.is_file:
        help = f"The file to read. {help}"
        parser.add_argument("--file", dest=field.name, action=_Once, required=True, metavar="PATH", help=help)
        for name, (metavar, help) in READING_OPTIONS.items() if field.is_data_file else ():
            parser.add_argument(flag(name), action=_Once, metavar=metavar, help=help)
    elif isinstance(field.kind, inspect.BoolType):
        action: Any = argparse.BooleanOptionalAction if field.required else "store_true"
        parser.add_argument(flag(field.name), action=action, required=field.required, default=None, help=help)
    else:
        if isinstance(field.kind, inspect.LiteralType):
            help += " One of %(choices)s."
        help += "" if field.default is None else f" By default {field.default}."
        parser.add_argument(
            flag(field.name), action=_Once, required=field.required, help=help, **_reading(field)
        )


def _reading(field: Field) -> dict[str, Any]:
    if isinstance(field.kind, inspect.LiteralType):
        return {"choices": field.kind.values, "metavar": field.name.upper()}
    if isinstance(field.kind, inspect.StrType):
        return {}
    if isinstance(field.kind, inspect.VarTupleType):
        one = _reading(field._replace(kind=field.kind.item_type))
        return {"metavar": one["metavar"], "type": one["type"], "nargs": "+"}
    metavar, pattern, example, convert = _FORMS[type(field.kind)]

    def read(text: str) -> object:
        try:
            if re.fullmatch(pattern, text, re.ASCII):
                return convert(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f'"{text}" cannot be read; write it as {example}')

    return {"metavar": metavar, "type": read}


def _seconds(text: str) -> float:
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text) and 0 < float(text) <= _TIMEOUT_S_MAX:
        return float(text)
    raise argparse.ArgumentTypeError(f"give a number above 0 and up to {_TIMEOUT_S_MAX}")


_DAY = r"\d{4}-\d\d-\d\d"
_FORMS: dict[type[inspect.Type], tuple[str, str, str, Callable[[str], object]]] = {
    inspect.IntType: ("N", r"-?\d{1,20}", "1000, with no separators", int),
    inspect.DecimalType: ("NUMBER", r"-?\d{1,20}(\.\d{1,20})?", "1234.5, with a decimal point", Decimal),
    inspect.DateType: ("YYYY-MM-DD", _DAY, "2026-03-02", date.fromisoformat),
    inspect.DateTimeType: (
        "TIME",
        _DAY + r"[T ]\d\d:\d\d:\d\d.*",
        "2026-03-02T10:00:00",
        datetime.fromisoformat,
    ),
}
