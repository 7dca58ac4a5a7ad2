"""One instrument's days: when each begins and ends, its phases, and the terms that apply as time passes."""

from collections.abc import Callable
from datetime import date

import msgspec

from vorvel_hft.reference.calendar import ONE_DAY, day_of, midnight
from vorvel_hft.reference.oversight import SupervisionTables
from vorvel_hft.surveillance._tally import Tally
from vorvel_hft.surveillance.basis import Basis
from vorvel_hft.surveillance.database import Database
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.wire.codec import to_day
from vorvel_hft.wire.messages import Phase


class Watch(msgspec.Struct, kw_only=True, array_like=True):
    id: int
    shard: int
    basis: Basis
    # Each with the time of its action. An action can overtake timers that fell due before it, so a new basis
    # applies only once the instrument's own events have reached that time.
    coming: list[tuple[int, Basis]] = []
    day: date
    previous_reference_price: int
    reference_price: int
    is_unopened: bool  # it came with the venue's first start, and has had no phase yet
    phase: int = Phase.CLOSED
    has_opened: bool = False  # today
    halted_until: int | None = None
    halts: list[tuple[int, int]] = []  # today's latest, each with its end
    breaching_price: int | None = None
    price_at_halt: int = 0

    @property
    def day_end(self) -> int:
        return midnight(self.day + ONE_DAY)


TablesOf = Callable[[Watch], SupervisionTables]  # the Guide's, on its day


class Watches:
    def __init__(
        self, tally: Tally, database: Database, settings: SupervisionSettings, tables_of: TablesOf
    ) -> None:
        self.by_id: dict[int, Watch] = {}
        self._tally, self._database, self._settings = tally, database, settings
        self._tables_of = tables_of

    def add(self, id: int, shard: int, basis: Basis, time: int, price: int, is_founding: bool) -> None:
        self.by_id[id] = watch = Watch(
            id=id,
            shard=shard,
            basis=basis,
            day=day_of(time),
            previous_reference_price=price,
            reference_price=price,
            is_unopened=is_founding,
        )
        self._tally.admit(id, shard)
        self._start_day(watch, watch.day)

    def resume(self, watches: list[Watch]) -> None:
        """From a checkpoint, perhaps under other settings."""
        for watch in watches:
            self.by_id[watch.id] = watch
            self._set_terms(watch, watch.basis, 0)
            self._set_wake(watch)

    def expect(self, watch: Watch, time: int, basis: Basis) -> None:
        if basis != (watch.coming[-1][1] if watch.coming else watch.basis):
            watch.coming.append((time, basis))
            self._tally.open_accounts(watch.id, [term.member for term in basis.terms])
            self._set_wake(watch)

    def bring_up_to(self, watch: Watch, time: int) -> None:
        while True:
            until = min(watch.coming[0][0], time) if watch.coming else time
            if watch.day_end <= until:
                self._tally.set_clock(watch.id, watch.day_end, watch.phase == Phase.CONTINUOUS)
                self._write(watch, watch.basis)
                watch.is_unopened = False
                self._start_day(watch, day_of(until))
            if not watch.coming or watch.coming[0][0] > time:
                return self._set_wake(watch)
            _, watch.basis = watch.coming.pop(0)
            self._set_terms(watch, watch.basis, until)

    def enter_phase(self, watch: Watch, phase: Phase, time: int, until: int | None) -> None:
        """A venue that first starts in the middle of a session is measured on all of it (Book 2, art. 8)."""
        is_trading = phase == Phase.CONTINUOUS
        since = min(time, watch.basis.session(watch.day)[0]) if is_trading and watch.is_unopened else time
        self._tally.set_clock(watch.id, since, is_trading)
        watch.phase, watch.halted_until, watch.is_unopened = phase, until, False
        watch.has_opened |= phase not in (Phase.CLOSED, Phase.PRE_TRADING, Phase.SUSPENDED)

    def write_changed(self) -> None:
        for watch in map(self.by_id.__getitem__, self._tally.take_changed()):
            if not watch.coming:
                self._write(watch, watch.basis)
                continue
            mark, basis = self._tally.mark(watch.id), watch.basis
            for time, coming in watch.coming:
                if time < watch.day_end:
                    self._set_terms(watch, basis := coming, time)
            self._write(watch, basis)
            self._tally.go_back(mark)

    def _start_day(self, watch: Watch, day: date) -> None:
        watch.day, watch.has_opened, watch.halts = day, False, []
        watch.previous_reference_price = watch.reference_price
        self._tally.start_day(watch.id, midnight(day), to_day(day), watch.reference_price)
        self._set_terms(watch, watch.basis, midnight(day))

    def _set_terms(self, watch: Watch, basis: Basis, time: int) -> None:
        terms = basis.tally_terms(
            watch.day, watch.previous_reference_price, self._tables_of(watch), self._settings
        )
        self._tally.set_terms(watch.id, time, terms, basis.agreements(watch.day), basis.excused)

    def _set_wake(self, watch: Watch) -> None:
        self._tally.wake_at(watch.id, min([watch.day_end, *(time for time, _ in watch.coming[:1])]))

    def _write(self, watch: Watch, basis: Basis) -> None:
        """A day without a session leaves no rows, unless a member did something in it."""
        as_of, trading_ns, members = self._tally.figures(watch.id, watch.has_opened)
        if not (watch.has_opened or members):
            return
        key, price = (watch.day.isoformat(), watch.id), watch.previous_reference_price
        spread_pct = basis.spread_pct(watch.day, price, self._tables_of(watch))
        terms = basis.section, basis.macro_class, basis.lot, price, spread_pct
        standing = as_of, str(Phase(watch.phase)), watch.halted_until, basis.stress, trading_ns
        row = *key, *terms, basis.min_qty, *basis.session(watch.day), watch.has_opened, *standing
        self._database.put("instrument_days", [row])
        self._database.put("member_days", [(*key, *member) for member in members])
