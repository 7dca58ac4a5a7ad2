"""A script's reference data as a venue's files, and the capacity that all of its lines could need."""

from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from typing import TypeVar

from msgspec.structs import asdict

from vorvel_hft.operations.actions.listing import Admit
from vorvel_hft.operations.actions.members import AddMember, AddSession
from vorvel_hft.operations.ports import EngineSizes, Files, Session
from vorvel_hft.operations.state import agreement_key
from vorvel_hft.reference import Instrument, MarketSettings
from vorvel_hft.reference.data import ORDERS_MAX, ExchangeRate, MemberSettings, ReferenceData
from vorvel_hft.reference.fields import EURO, FIRST_DAY
from vorvel_hft.scenario.operations import NO_HASH, Operation
from vorvel_hft.scenario.reader import Script

Row = TypeVar("Row")


def opening_files(script: Script) -> Files:
    """Its members have no limits, and each currency that it names is at par until a load gives a rate."""
    currencies = sorted({one.currency for one in _all_instruments(script)} - {EURO})
    data = ReferenceData(
        members=tuple(
            MemberSettings(**asdict(member), orders_max=ORDERS_MAX, rate=0)
            for member in script.members.values()
        ),
        instruments=tuple(script.instruments.values()),
        rates=tuple(
            ExchangeRate(currency=one, day=FIRST_DAY, units_per_euro=Decimal(1)) for one in currencies
        ),
    )
    return _files(data)


def edited(files: Files, edits: ReferenceData) -> Files:
    data = files.reference
    return _files(
        ReferenceData(
            members=_joined(data.members, edits.members, lambda one: one.member),
            instruments=_joined(data.instruments, edits.instruments, lambda one: one.key),
            agreements=_joined(data.agreements, edits.agreements, agreement_key),
            rates=_joined(data.rates, edits.rates, lambda one: (one.currency, one.day)),
            holidays=_joined(
                data.holidays, edits.holidays, lambda one: (one.day, one.kind == "no_settlement")
            ),
        )
    )


def capacity_for(script: Script) -> EngineSizes:
    """The engine's pool holds every order of the script, so no share of it can crowd out another."""
    operations = _operations(script)
    edits = [one.edits for one in operations if one.edits]
    instruments = _all_instruments(script)
    joining = sum(isinstance(one.op, AddMember | AddSession) for one in operations)
    members = max(len(script.members) + joining + sum(len(data.members) for data in edits), 1)
    agreements = len(operations) + sum(len(data.agreements) for data in edits)
    return EngineSizes(
        instruments_max=max(len({one.key for one in instruments}), 1),
        members_max=members,
        sessions_max=members,
        orders_max=members * ORDERS_MAX,
        listings_max=sum(len(one.listed) for one in instruments) + agreements + 1,
    )


def _files(data: ReferenceData) -> Files:
    sessions = (Session(name=one.member, member=one.member, password_hash=NO_HASH) for one in data.members)
    return Files(reference=data, market=data.settings(MarketSettings()), sessions=tuple(sessions))


def _joined(rows: Iterable[Row], edits: Iterable[Row], name: Callable[[Row], Hashable]) -> tuple[Row, ...]:
    return tuple({name(row): row for row in (*rows, *edits)}.values())


def _operations(script: Script) -> list[Operation]:
    return [command for _, command in script.commands if isinstance(command, Operation)]


def _all_instruments(script: Script) -> list[Instrument]:
    found = list(script.instruments.values())
    for one in _operations(script):
        found += one.op.instruments if isinstance(one.op, Admit) else ()
        found += one.edits.instruments if one.edits else ()
    return found
