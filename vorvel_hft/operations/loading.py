"""Works out what a load of the files changes.

A load applies only what differs between the files now and the files as last loaded. So what the operator did
holds while the files stand still, and where they move on the very same field they have the later word.
"""

import hashlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from datetime import date
from typing import Any, TypeVar

import msgspec
from msgspec.structs import asdict, replace

from vorvel_hft.operations import wording
from vorvel_hft.operations.ports import Files, placed
from vorvel_hft.operations.records import Change, Hours, Notice, Overridden, Prices, Record
from vorvel_hft.operations.state import State, agreement_key
from vorvel_hft.operations.views import Difference, DifferenceRow
from vorvel_hft.reference import FieldError, Instrument
from vorvel_hft.reference.calendar import ONE_DAY
from vorvel_hft.reference.fields import as_stored

DIGEST_LENGTH = 16

# Once an instrument is listed, these are the venue's to compute.
_OPENING_TERMS = (
    "reference_price",
    "shares_outstanding",
    "gate",
    "free_float_pct",
    "threshold_pct",
    "limit_pct",
)
_FIXED = {
    "members": (("role",), "add a member with a new code"),
    "sessions": (("member", "drop_copy"), "use a new name"),
}

Name = TypeVar("Name", bound=Hashable)


def rebuilt(record: Record, **fields: object) -> Record:
    """With other fields, and checked as a new one would be."""
    return type(record)(**asdict(record) | fields)


def amended(stored: Overridden[Record], **fields: object) -> Overridden[Record]:
    record = rebuilt(stored.now, **fields)
    return replace(stored, amended=None if record == stored.given else record)


@as_stored()  # whatever the rules have become, an instrument can leave
def with_last_day(stored: Overridden[Instrument], last_day: date, today: date) -> Overridden[Instrument]:
    """One that would never have traded is delisted as of today."""
    if (stored.now.listed_from or last_day) > last_day:
        return amended(stored, listed_from=None, listed_until=min(last_day, today - ONE_DAY))
    return amended(stored, listed_until=min(last_day, stored.now.listed_until or last_day))


def differing(before: msgspec.Struct, after: msgspec.Struct) -> list[str]:
    return [name for name in before.__struct_fields__ if getattr(before, name) != getattr(after, name)]


class Load:
    """The change that a load would make, and the same as rows for people."""

    def __init__(self, state: State, files: Files, today: date) -> None:
        self._places = files.places
        self.overruled: list[DifferenceRow] = []  # the rows that undo what the operator did
        self._state, self._today = state, today
        self._rows: list[DifferenceRow] = []
        data = files.reference
        members = self._table("members", state.members, data.members, lambda one: one.member)
        sessions = self._table("sessions", state.sessions, files.sessions, lambda one: one.name)
        instruments = self._table("instruments", state.instruments, data.instruments, lambda one: one.key)
        agreements = self._table("agreements", state.agreements, data.agreements, agreement_key)
        change = Change(
            members=members,
            sessions=sessions,
            instruments=instruments,
            agreements=agreements,
            prices=tuple(self._opening_prices(instruments)),
        )
        change = self._with_market(self._with_rates(change, files), files)
        # The first load opens the venue, and has no market to tell.
        self.change = replace(change, notices=tuple(self._notices(change))) if state.instruments else change

    @property
    def digest(self) -> str:
        return hashlib.sha256(msgspec.json.encode([self.change, self._rows])).hexdigest()[:DIGEST_LENGTH]

    @property
    def difference(self) -> Difference:
        return Difference(digest=self.digest, rows=tuple(self._rows))

    def _table(
        self,
        table: str,
        known: Mapping[Name, Overridden[Record]],
        records: Iterable[Record],
        name_of: Callable[[Record], Name],
    ) -> tuple[Overridden[Record], ...]:
        filed = {name_of(record): record for record in records}
        changed = []
        for name, record in filed.items():
            stored = known.get(name)
            if stored is None:
                changed.append(Overridden(given=record))
                self._rows.append(DifferenceRow(table=table, name=_spelt(name), change="added"))
            elif not stored.filed or stored.given != record:
                changed.append(self._merged(table, _spelt(name), stored, record))
        for name, stored in known.items():
            if stored.filed and name not in filed:
                changed.append(self._removed(table, _spelt(name), stored))
        return tuple(changed)

    def _merged(
        self, table: str, name: str, stored: Overridden[Record], record: Record
    ) -> Overridden[Record]:
        fields = differing(stored.given, record)
        unchanging, mend = _FIXED.get(table, ((), ""))
        if fixed := next((field for field in fields if field in unchanging), None):
            shown = msgspec.json.encode(getattr(stored.given, fixed)).decode()
            problem = f"it cannot change, and the venue has it as {shown}"
            raise placed(record, self._places, f"{name}, {fixed}: {problem}; put that back, or {mend}")
        if not stored.filed:
            note = "it is back in the files" if stored.removed else "the operator had already added it"
            self._rows.append(DifferenceRow(table=table, name=name, change="added", note=note))
        values = {f: _merge(*(getattr(one, f) for one in (stored.given, stored.now, record))) for f in fields}
        if stored.removed and isinstance(record, Instrument):
            values |= {"listed_from": record.listed_from, "listed_until": record.listed_until}
        self._rows += (self._changed(table, name, stored, field, value) for field, value in values.items())
        try:
            return amended(Overridden(given=record, amended=stored.now), **values)
        except FieldError as error:
            raise placed(record, self._places, f"{name}, with the operator's changes: {error}") from None

    def _changed(
        self, table: str, name: str, stored: Overridden[Record], field: str, after: object
    ) -> DifferenceRow:
        before, note = getattr(stored.now, field), None
        overrules = before not in (getattr(stored.given, field), after)
        if overrules:
            note = "the operator had changed it"
        if isinstance(stored.now, Instrument) and field in _OPENING_TERMS and not self._awaits(stored.now):
            overrules, note = False, "not applied: the venue keeps the one that it has computed"
        if field == "password_hash":  # a hash is salted, so a new one of the old password is a change too
            before, after, note = None, None, note and "it replaces the password that the operator set"
        row = DifferenceRow(
            table=table, name=name, change="changed", field=field, before=before, after=after, note=note
        )
        self.overruled += [row] * overrules
        return row

    def _removed(self, table: str, name: str, stored: Overridden[Record]) -> Overridden[Record]:
        notes = {
            "members": "its orders and quotes are cancelled",
            "instruments": "it is delisted after today",
        }
        self._rows.append(DifferenceRow(table=table, name=name, change="removed", note=notes.get(table)))
        gone: Overridden[Any] = replace(stored, filed=False, removed=True)
        if table == "instruments":
            gone = with_last_day(gone, self._today, self._today)
        return gone

    def _awaits(self, instrument: Instrument) -> bool:
        return instrument.listed_from is not None and self._today < instrument.listed_from

    def _opening_prices(self, instruments: Iterable[Overridden[Instrument]]) -> Iterator[Prices]:
        """Until its first day, an instrument has no price but the files'."""
        for stored in instruments:
            before, price = self._state.instruments.get(stored.now.key), stored.now.reference_price
            is_corrected = before and self._awaits(before.now) and before.now.reference_price != price
            if is_corrected and stored.now.segment != "auction":
                yield Prices(key=stored.now.key, static=price, dynamic=price, reference=price)

    def _with_rates(self, change: Change, files: Files) -> Change:
        known = self._state.rates
        filed = {(rate.currency, rate.day): rate for rate in files.reference.rates}
        rates = {name: rate for name, rate in filed.items() if known.get(name) != rate}
        dropped = {name: rate for name, rate in known.items() if name not in filed}
        for name in [*rates, *dropped]:
            before, after = (
                table[name].units_per_euro if name in table else None for table in (known, filed)
            )
            kind = "added" if before is None else "removed" if after is None else "changed"
            self._rows.append(
                DifferenceRow(table="rates", name=_spelt(name), change=kind, before=before, after=after)
            )
        return replace(change, rates=tuple(rates.values()), dropped_rates=tuple(dropped.values()))

    def _with_market(self, change: Change, files: Files) -> Change:
        before, after, holidays = self._state.filed_market, files.market, files.reference.holidays
        if holidays != self._state.holidays:
            change = replace(change, holidays=holidays)
            for kind, these, those in (
                ("added", holidays, self._state.holidays),
                ("removed", self._state.holidays, holidays),
            ):
                for one in sorted(set(these) - set(those), key=lambda one: (one.day, one.kind)):
                    self._rows.append(
                        DifferenceRow(table="holidays", name=f"{one.day} {one.kind}", change=kind)
                    )
        if before == after:  # the first load states them even so, since a release may change the defaults
            is_first = change != Change() and not (self._state.members or self._state.instruments)
            return replace(change, market=after) if is_first else change
        self._rows += (
            self._changed("market", "market", Overridden(given=before), f, getattr(after, f))
            for f in differing(before, after)
        )
        days = {hours.day for hours in set(before.auction_hours) ^ set(after.auction_hours)}
        outdone = [
            m
            for m in self._state.measures
            if isinstance(m, Hours) and m.segment == "auction" and m.day in days
        ]
        return replace(change, market=after, lifted=tuple(outdone))

    def _notices(self, change: Change) -> Iterator[Notice]:
        for stored in change.instruments:
            now, before = stored.now, self._state.instruments.get(stored.now.key)
            if before is None or before.removed:
                yield wording.admission(now)
                continue
            scope, fields = wording.scope_of(now), differing(before.now, now)
            if values := {field: getattr(now, field) for field in fields if field in wording.PARAMETERS}:
                yield wording.parameters_notice(scope, values)
            if "listed_until" in fields:
                last = f"last trades on {now.listed_until}" if now.listed_until else "stays listed"
                yield wording.notice("delisting", scope, last)
        for agreement in change.agreements:
            yield wording.agreement_notice(agreement.now, withdrawn=agreement.removed)


def _merge(filed_before: Any, in_force: Any, filed_now: Any) -> Any:
    """A list or a table takes the files' additions and removals, and keeps the operator's."""
    if in_force == filed_before:
        return filed_now
    if isinstance(filed_now, tuple):
        remaining = [one for one in in_force if one in filed_now or one not in filed_before]
        return tuple(dict.fromkeys([*remaining, *(one for one in filed_now if one not in filed_before)]))
    if isinstance(filed_now, dict):
        return dict(_merge(*(tuple(table.items()) for table in (filed_before, in_force, filed_now))))
    return filed_now


def _spelt(name: Hashable) -> str:
    return " ".join(str(part) for part in name if part) if isinstance(name, tuple) else str(name)
