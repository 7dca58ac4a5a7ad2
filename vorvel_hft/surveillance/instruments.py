"""One instrument's days: when each begins and ends, its phases, and the thresholds in force."""

from collections.abc import Callable
from datetime import date

import msgspec

from vorvel_hft.reference.calendar import ONE_DAY, day_of, midnight
from vorvel_hft.reference.oversight import SupervisionTables
from vorvel_hft.surveillance._accumulator import Accumulator
from vorvel_hft.surveillance.basis import Basis
from vorvel_hft.surveillance.database import Database
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.wire.codec import to_day
from vorvel_hft.wire.messages import Phase


class Tracked(msgspec.Struct, kw_only=True, array_like=True):
    """What surveillance knows of one instrument today. A checkpoint stores the fields in this order."""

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


TablesOf = Callable[[Tracked], SupervisionTables]  # the Guide's, on its day


class Instruments:
    def __init__(
        self, accumulator: Accumulator, database: Database, settings: SupervisionSettings, tables_of: TablesOf
    ) -> None:
        self.by_id: dict[int, Tracked] = {}
        self._accumulator, self._database, self._settings = accumulator, database, settings
        self._tables_of = tables_of

    def add(self, id: int, shard: int, basis: Basis, time: int, price: int, is_founding: bool) -> None:
        self.by_id[id] = tracked = Tracked(
            id=id,
            shard=shard,
            basis=basis,
            day=day_of(time),
            previous_reference_price=price,
            reference_price=price,
            is_unopened=is_founding,
        )
        self._accumulator.admit(id, shard)
        self._start_day(tracked, tracked.day)

    def resume(self, instruments: list[Tracked]) -> None:
        """From a checkpoint, perhaps under other settings."""
        for tracked in instruments:
            self.by_id[tracked.id] = tracked
            self._set_thresholds(tracked, tracked.basis, 0)
            self._set_wake(tracked)

    def expect(self, tracked: Tracked, time: int, basis: Basis) -> None:
        if basis != (tracked.coming[-1][1] if tracked.coming else tracked.basis):
            tracked.coming.append((time, basis))
            self._accumulator.open_accounts(tracked.id, [one.member for one in basis.periods])
            self._set_wake(tracked)

    def bring_up_to(self, tracked: Tracked, time: int) -> None:
        while True:
            until = min(tracked.coming[0][0], time) if tracked.coming else time
            if tracked.day_end <= until:
                self._accumulator.set_clock(tracked.id, tracked.day_end, tracked.phase == Phase.CONTINUOUS)
                self._write(tracked, tracked.basis)
                tracked.is_unopened = False
                self._start_day(tracked, day_of(until))
            if not tracked.coming or tracked.coming[0][0] > time:
                return self._set_wake(tracked)
            _, tracked.basis = tracked.coming.pop(0)
            self._set_thresholds(tracked, tracked.basis, until)

    def enter_phase(self, tracked: Tracked, phase: Phase, time: int, until: int | None) -> None:
        """A venue that first starts in the middle of a session is measured on all of it (Book 2, art. 8)."""
        is_trading = phase == Phase.CONTINUOUS
        since = (
            min(time, tracked.basis.session(tracked.day)[0]) if is_trading and tracked.is_unopened else time
        )
        self._accumulator.set_clock(tracked.id, since, is_trading)
        tracked.phase, tracked.halted_until, tracked.is_unopened = phase, until, False
        tracked.has_opened |= phase not in (Phase.CLOSED, Phase.PRE_TRADING, Phase.SUSPENDED)

    def write_changed(self) -> None:
        for tracked in map(self.by_id.__getitem__, self._accumulator.take_changed()):
            if not tracked.coming:
                self._write(tracked, tracked.basis)
                continue
            mark, basis = self._accumulator.mark(tracked.id), tracked.basis
            for time, coming in tracked.coming:
                if time < tracked.day_end:
                    self._set_thresholds(tracked, basis := coming, time)
            self._write(tracked, basis)
            self._accumulator.go_back(mark)

    def _start_day(self, tracked: Tracked, day: date) -> None:
        tracked.day, tracked.has_opened, tracked.halts = day, False, []
        tracked.previous_reference_price = tracked.reference_price
        self._accumulator.start_day(tracked.id, midnight(day), to_day(day), tracked.reference_price)
        self._set_thresholds(tracked, tracked.basis, midnight(day))

    def _set_thresholds(self, tracked: Tracked, basis: Basis, time: int) -> None:
        thresholds = basis.thresholds(
            tracked.day, tracked.previous_reference_price, self._tables_of(tracked), self._settings
        )
        self._accumulator.set_thresholds(
            tracked.id, time, thresholds, basis.agreements(tracked.day), basis.excused
        )

    def _set_wake(self, tracked: Tracked) -> None:
        self._accumulator.wake_at(
            tracked.id, min([tracked.day_end, *(time for time, _ in tracked.coming[:1])])
        )

    def _write(self, tracked: Tracked, basis: Basis) -> None:
        """A day without a session leaves no rows, unless a member did something in it."""
        as_of, trading_ns, members = self._accumulator.figures(tracked.id, tracked.has_opened)
        if not (tracked.has_opened or members):
            return
        key, price = (tracked.day.isoformat(), tracked.id), tracked.previous_reference_price
        spread_pct = basis.spread_pct(tracked.day, price, self._tables_of(tracked))
        parameters = basis.section, basis.macro_class, basis.lot, price, spread_pct
        status = as_of, str(Phase(tracked.phase)), tracked.halted_until, basis.stress, trading_ns
        row = *key, *parameters, basis.min_qty, *basis.session(tracked.day), tracked.has_opened, *status
        self._database.put("instrument_days", [row])
        self._database.put("member_days", [(*key, *member) for member in members])
