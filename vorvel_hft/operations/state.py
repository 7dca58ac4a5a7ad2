"""The admin service's state, folded from the ledger. Its tables only grow, so an id is a row's position."""

import copy
import functools
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Self

from msgspec.structs import replace

from vorvel_hft.operations.mistrades.records import Mistrade
from vorvel_hft.operations.ports import Access, Session, SessionAccess
from vorvel_hft.operations.records import (
    Block,
    Change,
    Entry,
    Hours,
    Key,
    Measure,
    Overridden,
    Scoped,
    Suspension,
)
from vorvel_hft.reference import Instrument, MarketSettings, Planner, guide, supplements
from vorvel_hft.reference.calendar import day_of
from vorvel_hft.reference.data import Agreement, ExchangeRate, Holiday, MemberSettings, ReferenceData
from vorvel_hft.reference.fields import as_stored
from vorvel_hft.reference.model import AuctionHours
from vorvel_hft.reference.oversight import MistradeTables, SupervisionTables
from vorvel_hft.reference.supplements import Part
from vorvel_hft.reference.throttles import member_rates

AgreementKey = tuple[str, str, str, date | None]

_DERIVED = ("reference", "market", "planner", "_hours", "_suspensions", "_supervision_tables")


def agreement_key(agreement: Agreement) -> AgreementKey:
    return agreement.member, agreement.isin, agreement.segment, agreement.start


def _part_on(day: date, parts: Mapping[date, Part]) -> Part:
    """The earliest also serves the days before it."""
    return parts[max((first for first in parts if first <= day), default=min(parts))]


class State:
    def __init__(self) -> None:
        self.members: dict[str, Overridden[MemberSettings]] = {}
        self.sessions: dict[str, Overridden[Session]] = {}
        self.instruments: dict[Key, Overridden[Instrument]] = {}
        self.agreements: dict[AgreementKey, Overridden[Agreement]] = {}
        self.rates: dict[tuple[str, date], ExchangeRate] = {}
        self.holidays: tuple[Holiday, ...] = ()
        self.filed_market = MarketSettings()
        self.editions = {edition.applies_from: edition for edition in guide.editions()}
        self.measures: dict[Measure, int] = {}  # and when each was imposed
        self.is_held = False  # the whole market
        self.acknowledged: set[str] = set()  # alerts
        self.mistrades: dict[int, Mistrade] = {}
        self.member_numbers: dict[str, int] = {}
        self.session_numbers: dict[str, int] = {}
        self.ids: dict[Key, int] = {}
        self.keys: list[Key] = []  # by id, less one
        self.listings: set[tuple[int, str]] = set()  # an engine never frees one

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> Self:
        state = cls()
        for entry in entries:
            state.apply(entry.change, entry.time)
        return state

    def after(self, change: Change, time: int) -> Self:
        """What a change would leave, with this state untouched."""
        state = copy.copy(self)
        for name, table in vars(self).items():
            if isinstance(table, dict | list | set):
                setattr(state, name, table.copy())
        state.apply(change, time)
        return state

    def apply(self, change: Change, time: int) -> None:
        for name in _DERIVED:
            vars(self).pop(name, None)
        for member in change.members:
            self.members[member.given.member] = member
            self.member_numbers.setdefault(member.given.member, len(self.members))
        for session in change.sessions:
            self.sessions[session.given.name] = session
            self.session_numbers.setdefault(session.given.name, len(self.sessions))
        for instrument in change.instruments:
            self._put_instrument(instrument)
        for agreement in change.agreements:
            self.agreements[agreement_key(agreement.given)] = agreement
            id = self.ids.get(agreement.now.instrument_key)
            if id and (agreement.now.end or date.max) >= day_of(time):
                self.listings.add((id, agreement.now.member))
        for rate in change.dropped_rates:
            del self.rates[rate.currency, rate.day]
        self.rates.update({(rate.currency, rate.day): rate for rate in change.rates})
        self.holidays = self.holidays if change.holidays is None else change.holidays
        self.filed_market = change.market or self.filed_market
        if change.edition is not None:
            with as_stored():
                edition = guide.parse_edition(change.edition)
            self.editions = dict(sorted((self.editions | {edition.applies_from: edition}).items()))
        for measure in change.lifted:
            del self.measures[measure]
        self.measures.update(dict.fromkeys(change.imposed, time))
        self.is_held = self.is_held if change.hold is None else change.hold
        self.acknowledged.update(filter(None, [change.acknowledged]))
        if change.mistrade:
            self.mistrades[change.mistrade.request] = change.mistrade

    def _put_instrument(self, stored: Overridden[Instrument]) -> None:
        key = stored.given.key
        self.instruments[key] = stored
        if key not in self.ids:
            self.keys.append(key)
            self.ids[key] = len(self.keys)
        self.listings.update((self.ids[key], code) for code in stored.now.listed)

    @functools.cached_property
    def reference(self) -> ReferenceData:
        """As it is in force. It keeps delisted instruments, but not members that were removed."""
        return ReferenceData(
            members=tuple(self.current_members().values()),
            instruments=tuple(stored.now for stored in self.instruments.values()),
            agreements=tuple(stored.now for stored in self.agreements.values() if not stored.removed),
            rates=tuple(self.rates.values()),
            holidays=self.holidays,
        )

    @functools.cached_property
    @as_stored()
    def market(self) -> MarketSettings:
        hours = {special.day: special for special in self.filed_market.auction_hours}
        for (_, segment, day), one in self._hours.items():
            if segment == "auction" and day:
                hours[day] = AuctionHours(day=day, open=one.open, freeze=one.freeze, close=one.close)
        return replace(self.filed_market, auction_hours=tuple(hours.values()))

    @functools.cached_property
    def planner(self) -> Planner:
        return Planner(self.market, list(self.editions.values()))

    @functools.cached_property
    def _hours(self) -> dict[tuple[str | None, str | None, date | None], Hours]:
        return {(m.isin, m.segment, m.day): m for m in self.measures if isinstance(m, Hours)}

    @functools.cached_property
    def _suspensions(self) -> set[tuple[str | None, str | None]]:
        return {(m.isin, m.segment) for m in self.measures if isinstance(m, Suspension)}

    @functools.cached_property
    def _supervision_tables(self) -> dict[date, SupervisionTables]:
        known = *guide.editions(), *self.editions.values()  # a loaded one may have taken the package's day
        return supplements.supervision() | {e.applies_from: e.supervision for e in known if e.supervision}

    def supervision_tables(self, day: date) -> SupervisionTables:
        return _part_on(day, self._supervision_tables)

    def mistrade_tables(self, day: date) -> MistradeTables:
        known = *guide.editions(), *self.editions.values()
        parts = supplements.mistrades() | {e.applies_from: e.mistrades for e in known if e.mistrades}
        return _part_on(day, parts)

    def current_members(self) -> dict[str, MemberSettings]:
        return {code: stored.now for code, stored in self.members.items() if not stored.removed}

    def instrument(self, id: int) -> Instrument:
        return self.instruments[self.keys[id - 1]].now

    def covered_by(self, scope: Scoped) -> Iterable[Key]:
        if scope.isin and scope.segment:
            return [(scope.isin, scope.segment)]
        return (key for key in self.keys if scope.segment in (None, key[1]))

    def delisted_from(self, instrument: Instrument) -> date | None:
        return self.planner.calendar.delisted_from(instrument)

    def is_delisted(self, instrument: Instrument, day: date) -> bool:
        return day >= (self.delisted_from(instrument) or date.max)

    def is_suspended(self, key: Key) -> bool:
        return key in self._suspensions or (None, key[1]) in self._suspensions

    def is_blocked(self, member: str) -> bool:
        """A member that was removed cannot log in, so it must leave nothing in the market."""
        return self.members[member].removed or Block(member=member) in self.measures

    def hours(self, key: Key, day: date) -> tuple[str, str] | None:
        """The operator's, for continuous trading. A day's come first, and then an instrument's."""
        isin, segment = key
        if self._hours and segment != "auction":
            for scope in (isin, segment, day), (None, segment, day), (*key, None), (None, segment, None):
                if found := self._hours.get(scope):
                    return found.open, found.close
        return None

    def access(self, day: date) -> Access:
        numbers = self.member_numbers
        sessions = [
            SessionAccess(
                name=name,
                number=self.session_numbers[name],
                member=stored.now.member,
                member_number=numbers[stored.now.member],
                password_hash=stored.now.password_hash,
                gateway=stored.now.gateway,
                window=stored.now.window,
                allow=stored.now.allow,
                drop_copy=stored.now.drop_copy,
            )
            for name, stored in self.sessions.items()
            if not stored.removed and not self.members[stored.now.member].removed
        ]
        owners = {
            number: numbers[self.sessions[name].now.member] for name, number in self.session_numbers.items()
        }
        traders = {
            n: name for name, n in self.session_numbers.items() if not self.sessions[name].now.drop_copy
        }
        rates = member_rates(self.reference, day)
        return Access(
            sessions=tuple(sessions),
            rates=rates,
            session_members=owners,
            traders=traders,
            instruments=tuple(self.keys),
        )
