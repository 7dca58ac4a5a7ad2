"""A new edition of the Trading Guide's tables, checked so that no later day can fail on it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from decimal import Decimal
from typing import Annotated

import msgspec
from msgspec import Meta

from vorvel_hft.operations.actions.base import Action
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change, Notice
from vorvel_hft.reference import FieldError, guide
from vorvel_hft.reference.fields import (
    PERCENT_MAX,
    PRICE_MAX,
    QTY_MAX,
    SMALLEST,
    check_day,
    check_decimal,
    spelt_time,
)
from vorvel_hft.reference.oversight import MistradeTables, SupervisionTables

GUIDE_LENGTH_MAX = 2**20
TICK_TABLES_MAX = 256  # an engine keeps each that it has ever been given
PRE_TRADING_MINUTES_MAX = 240
FACTOR_MAX = 100
# The least and the most of each number, by the nearest key above it that is named here.
_BOUNDS: dict[str, tuple[Decimal | int, Decimal | int]] = {
    **dict.fromkeys(("limit1_pct", "limit2_pct", "limits_pct", "leveraged_limits_pct"), (0, PERCENT_MAX)),
    **dict.fromkeys(("tick", "fine_tick"), (SMALLEST, PRICE_MAX)),
    **dict.fromkeys(("max_qty", "max_value"), (1, QTY_MAX)),
    **dict.fromkeys(("pct", "first_row_down_pct"), (SMALLEST, PERCENT_MAX)),
    **dict.fromkeys(("move_pct", "leveraged_move_pct"), (1, 100)),
    **dict.fromkeys(("factor", "leveraged_factor"), (SMALLEST, FACTOR_MAX)),
    "ratios": (1, QTY_MAX),
    "ticks": (0, PRICE_MAX),
    "pre_trading_minutes": (0, PRE_TRADING_MINUTES_MAX),
    "low_price_factor": (1, FACTOR_MAX),
}


class LoadGuide(Action, frozen=True, kw_only=True, tag="load_guide"):
    """Load an edition of the Trading Guide's tables, which applies from the future date that it states."""

    text: Annotated[
        str, Meta(max_length=GUIDE_LENGTH_MAX, description="The edition, as TOML.", extra={"file": True})
    ]

    def decide(self, context: Context) -> Change:
        try:
            edition = guide.parse_edition(self.text)
            check_day("applies_from", edition.applies_from)
            _check_values(msgspec.to_builtins(edition, builtin_types=[Decimal]), "", (0, QTY_MAX))
            _check_classes(edition)
            _check_ticks(edition, context.state.editions.values())
            if edition.supervision:
                _check_supervision(edition.supervision, edition)
            if edition.mistrades:
                _check_mistrades(edition.mistrades, edition)
        except ValueError as error:
            raise Refusal(f"the edition cannot be used: {error}") from None
        if edition.applies_from <= context.today:
            problem = f"it applies from {edition.applies_from}, and a day keeps the tables that it began with"
            raise Refusal(f"{problem}; give a day after {context.today}")
        text = f"A new edition of the Trading Guide's tables applies from {edition.applies_from}."
        return Change(edition=self.text, notices=(Notice(kind="guide", text=text),))


def _check_values(value: object, path: str, bounds: tuple[Decimal | int, Decimal | int]) -> None:
    if isinstance(value, dict):
        for key, entry in value.items():
            _check_values(entry, f"{path}.{key}".lstrip("."), _BOUNDS.get(key, bounds))
    elif isinstance(value, list | tuple):
        for entry in value:
            _check_values(entry, path, bounds)
    elif isinstance(value, Decimal | int):
        check_decimal(path, Decimal(value), *bounds)
    elif isinstance(value, str) and ".hours." in path and spelt_time(value) != value:
        raise FieldError(path, f'"{value}" is not a time of day; write it as "09:00"')


def _check_classes(edition: guide.Edition) -> None:
    """It has every class that this release knows, and changes nothing that only a release can apply."""
    shipped = guide.editions()[-1]
    for (segment, name), usual in shipped.classes.items():
        if (new := edition.classes.get((segment, name))) is None:
            raise FieldError(segment, f"the class {name} is missing; add it")
        if (new.hours.opens, new.hours.closes) != (usual.hours.opens, usual.hours.closes):
            raise FieldError(
                segment, "an edition cannot move the opens or closes; keep them, and use set-hours"
            )
    for name, row in shipped.bonds.classes.items():
        if edition.bonds.classes[name].own_account_open != row.own_account_open:
            raise FieldError(f"bonds.classes.{name}", "own_account_open is Book 2's rule (art. 2); keep it")


def _check_ticks(edition: guide.Edition, others: Iterable[guide.Edition]) -> None:
    for name, rows in edition.ticks.items():
        if not all(tick > 0 for row in rows for tick in row[1:]):
            raise FieldError(f"ticks.{name}", "a tick is 0; give each a size")
    if len({column for one in (edition, *others) for column in _columns(one)}) > TICK_TABLES_MAX:
        raise FieldError("ticks", f"with the other editions' there would be over {TICK_TABLES_MAX} columns")


def _columns(edition: guide.Edition) -> Iterator[tuple[tuple[Decimal, Decimal], ...]]:
    for rows in edition.ticks.values():
        yield from (tuple((row[0], row[column]) for row in rows) for column in range(1, len(rows[0])))


def _check_supervision(tables: SupervisionTables, edition: guide.Edition) -> None:
    usual, bonds = guide.editions()[-1].supervision, tables.bond_spreads
    assert usual
    _check_names("supervision.spreads", tables.spreads, usual.spreads)
    _check_names("supervision.ratios", tables.ratios, usual.ratios)
    _check_names("supervision.bond_spreads.pct", bonds.pct, edition.bonds.classes)
    _check_rows("supervision.bond_spreads", bonds.life_days_up_to, bonds.pct.values())
    for name, spreads in tables.spreads.items():
        _check_rows(f"supervision.spreads.{name}", spreads.reference_price_up_to, [spreads.pct])
    if unknown := set(tables.stress.leveraged_certificates) - edition.certificates.classes.keys():
        raise FieldError("supervision.stress", f"{min(unknown)} is no type of certificate; correct it")


def _check_mistrades(tables: MistradeTables, edition: guide.Edition) -> None:
    for name, table in msgspec.structs.asdict(tables).items():
        classes = getattr(edition, "bonds" if name == "gold" else name).classes
        needed = {*classes} if "other" not in table.pct else {"other", *classes} & table.pct.keys()
        _check_names(f"mistrades.{name}.pct", table.pct, needed)
        _check_rows(f"mistrades.{name}", table.up_to, table.pct.values())


def _check_names(path: str, table: Mapping[str, object], needed: Iterable[str]) -> None:
    """A misspelt name would otherwise leave its instruments under another rule, or none."""
    if missing := set(needed) - table.keys():
        raise FieldError(path, f"{min(missing)} is missing; add it")
    if unknown := table.keys() - set(needed):
        raise FieldError(path, f"{min(unknown)} is not known; correct it, or leave it out")


def _check_rows(path: str, bounds: Sequence[Decimal | int], columns: Iterable[Sized]) -> None:
    if list(bounds) != sorted(set(bounds)) or any(len(column) != len(bounds) + 1 for column in columns):
        raise FieldError(path, f"give rising bounds, and {len(bounds) + 1} percentages in each column")
