"""The command line of `vorvel admin`, made from the definitions of the actions and queries."""

import argparse
import inspect as python_inspect
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

from msgspec import inspect

from vorvel_hft.admin.client import TIMEOUT_S
from vorvel_hft.admin.protocol import PAIR_REQUESTS, QUERIES, REQUESTS, SIGNED, Invalid, unknown_op
from vorvel_hft.cli.parser import READING_OPTIONS, Parser, flag, listing, spelt
from vorvel_hft.cli.paths import CONFIG_HELP
from vorvel_hft.operations.actions import ACTIONS, fields
from vorvel_hft.operations.actions.fields import Field

_TIMEOUT_S_MAX = 86_400
_EXITS = """exit status:
  0  done
  1  refused, and nothing changed
  2  not understood, and nothing changed
  3  no venue took the request, and nothing changed
  4  no answer came: look in show-history before you repeat an action"""


def summary(op: str) -> str:
    return " ".join((python_inspect.getdoc(REQUESTS[op]) or "").split())


def fields_of(op: str) -> list[Field]:
    """All but who and why, which every action has."""
    return [field for field in fields.fields_of(REQUESTS[op]) if field.name not in ("who", "why")]


def check_limits(op: str, values: Mapping[str, object]) -> None:
    """The venue checks the limits too, but its errors cannot name a flag. Raises Invalid."""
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


class _Once(argparse.Action):
    """Refuses an option that is given twice, where argparse would silently drop the first value."""

    def __call__(
        self, parser: argparse.ArgumentParser, found: Any, value: Any, flag: str | None = None
    ) -> None:
        if getattr(found, self.dest) is not None:
            parser.error(f"{flag} is given twice")
        setattr(found, self.dest, value)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Raises SystemExit once it has printed the help or an error. An option that was not given is None."""
    groups = {"queries": [*QUERIES], "actions": [*ACTIONS], "with a standby": [*PAIR_REQUESTS]}
    width = max(map(len, REQUESTS))
    listings = [
        listing(title, {spelt(op): summary(op) for op in ops}, width) for title, ops in groups.items()
    ]
    top = Parser(
        "vorvel admin",
        arguments,
        "Look at a running venue, or act on it. ACTION --help gives an action's options.",
        usage="%(prog)s [--config PATH] ACTION [OPTIONS] --why TEXT [--who NAME] [--format json]",
        epilog="\n\n".join([*listings, _EXITS]),
    )
    _add_common(top)
    top.add("words", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    found = top.read()
    if not found.words:
        top.error("name an action")
    found.op = found.words[0].replace("-", "_")
    if found.op not in REQUESTS:
        top.error(spelt(unknown_op(found.op)))
    return parser_of(found.op, found.words[1:]).read(found)


def parser_of(op: str, words: Sequence[str] = ()) -> Parser:
    parser = Parser(f"vorvel admin {spelt(op)}", words, summary(op))
    for field in fields_of(op):
        _add_field(parser, field)
    if op in SIGNED:
        parser.add("--why", action=_Once, required=True, metavar="TEXT", help="Why, for the record.")
        help = "Your name, for the record, which adds your system user. By default $SUDO_USER."
        parser.add("--who", action=_Once, metavar="NAME", help=help)
    _add_common(parser)
    return parser


def _add_common(parser: Parser) -> None:
    add = partial(parser.add, action=_Once)
    add("--config", metavar="PATH", help=CONFIG_HELP)
    add("--format", choices=("table", "json"), help="How to print the answer.")
    add("--timeout", type=_seconds, metavar="SECONDS", help=f"To wait for an answer. By default {TIMEOUT_S}.")


def _add_field(parser: Parser, field: Field) -> None:
    help = field.help.replace("%", "%%")
    if field.is_secret:
        help = "Read the password from standard input. Otherwise one is made, and printed once."
        parser.add("--password-stdin", action="store_true", help=help)
    elif field.name == "digest":
        either = parser.add_mutually_exclusive_group()
        either.add_argument(flag(field.name), action=_Once, help=f"{help} Without it, a dry run comes first.")
        either.add_argument(
            "--yes", action="store_true", help="Apply what the dry run shows, without asking."
        )
    elif field.is_file:
        help = f"The file to read. {help}"
        parser.add("--file", dest=field.name, action=_Once, required=True, metavar="PATH", help=help)
        for name, (metavar, help) in READING_OPTIONS.items() if field.is_data_file else ():
            parser.add(flag(name), action=_Once, metavar=metavar, help=help)
    elif isinstance(field.kind, inspect.BoolType):
        action: Any = argparse.BooleanOptionalAction if field.required else "store_true"
        parser.add(flag(field.name), action=action, required=field.required, default=None, help=help)
    else:
        if isinstance(field.kind, inspect.LiteralType):
            help += " One of %(choices)s."
        help += "" if field.default is None else f" By default {field.default}."
        parser.add(flag(field.name), action=_Once, required=field.required, help=help, **_reading(field))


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
