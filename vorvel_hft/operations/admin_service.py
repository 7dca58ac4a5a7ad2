"""The admin service: checks each action, records it once, and has every shard apply it.

It does no I/O of its own, and takes one call at a time. A venue uses it like this:

    admin = AdminService(capacity, store, environment, gateways)
    access = admin.prepare(files)   # before the shards run: whom the gateways must expect
    admin.start()                   # once they have recovered, and before members can connect
    admin.tend()                    # whenever the clock reaches admin.next_wake
    admin.perform(action), admin.query(query)
"""

from collections.abc import Collection
from datetime import date
from functools import partial

import msgspec

from vorvel_hft.operations import days, loading, preflight, views, wording
from vorvel_hft.operations.actions import listing, market, queries
from vorvel_hft.operations.actions.base import Action, Query, validated
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.delivery import Delivery
from vorvel_hft.operations.ledger import Ledger, check_reaches
from vorvel_hft.operations.ports import Access, EngineSizes, Environment, Files, Gateways, Refusal, Store
from vorvel_hft.operations.records import Change, Entry, Scoped
from vorvel_hft.operations.shards import Shards
from vorvel_hft.operations.state import State
from vorvel_hft.reference import FieldError
from vorvel_hft.reference.calendar import ONE_DAY, day_of, midnight
from vorvel_hft.wire.behaviour import NEWEST_BEHAVIOUR
from vorvel_hft.wire.internal import Behaviour, SetBehaviour

VENUE = "venue"  # who takes the actions that need no operator


class AdminService:
    def __init__(
        self, capacity: EngineSizes, store: Store, environment: Environment, gateways: Gateways
    ) -> None:
        """Folds the ledger, and uses nothing else yet. Damage is a UserError, with file and offset."""
        self._capacity, self._environment, self._gateways = capacity, environment, gateways
        self._shards = Shards(environment, capacity.shards)
        self._ledger = Ledger(store)
        self.state = State.of(self._ledger.entries)
        self.overruled: list[views.DifferenceRow] = []  # where the files undid the operator at this start
        self._opening: tuple[Change, State] | None = None
        self._day = date.min
        self._auction_closes: dict[int, int | None] = {}
        self._access: Access | None = None
        self._is_delivered = False

    def prepare(self, files: Files) -> Access:
        """Works out the load that `start` will record, if the files have changed. It writes nothing.

        Of the environment it uses only the time. Raises Refusal if the files cannot be loaded.
        """
        now = self._environment.now()
        load, state = loading.Load(self.state, files, day_of(now)), self.state
        if load.change != Change():
            state = preflight.checked_state(state, load.change, self._capacity, now, files.places)
            self._opening, self.overruled = (load.change, state), load.overruled
        return state.access(day_of(now))

    def follow(self) -> Access:
        """On a standby, in place of `prepare`: folds the entries that have come from the primary."""
        for entry in self._ledger.catch_up():
            self.state.apply(entry.change, entry.time)
        return self.state.access(day_of(self._environment.now()))

    def start(self, halted: bool = False, behaviour: int = NEWEST_BEHAVIOUR) -> None:
        """Completes what a crash cut short, records the prepared load, and starts the day. Or UserError.

        Shards that start halted hold themselves. That is recorded too, so that status and history show it.
        """
        self._complete()
        self._ledger.cut_torn_line()
        self.raise_behaviour(behaviour)
        if self._opening:
            (change, state), self._opening = self._opening, None
            self._context().check_pool(state, is_open=False)
            self._record(self._entry("load", VENUE, "its files changed", "load", change), state)
        self._turn_day()
        if halted and not self.state.is_held:
            self.perform(market.HoldMarket(who=VENUE, why="it was started with --halted"))

    def raise_behaviour(self, version: int) -> None:
        """Moves each shard that is below this behaviour version to it. Only the journals record that."""
        for shard in range(self._capacity.shards):
            if self._environment.behaviour(shard) < version:
                with self._shards.round(shard, self.state) as round:
                    round.send(SetBehaviour(version=Behaviour(version)))
                    round.checked(round.settle())

    @property
    def next_wake(self) -> int:
        """When `tend` next has work: at midnight, or at the close of an auction. Actions can move it."""
        return min([midnight(self._day + ONE_DAY), *filter(None, self._auction_closes.values())])

    def tend(self) -> None:
        """Does all that is due with no operator. It may be called at any time."""
        if not self._is_delivered:
            self._complete()
            self._turn_day()
        now = self._environment.now()
        if day_of(now) > self._day:
            self._turn_day()
        elif closed := [id for id, close in self._auction_closes.items() if close and close <= now]:
            self._bring_up_to_date(closed)

    def perform(self, action: Action) -> views.Outcome:
        """Returns once the action, or its refusal, is in the ledger and every shard has applied it.

        Raises UserError, having changed nothing, if it is malformed or the ledger cannot be written.
        """
        action = validated(action)
        self.tend()
        context = self._context()
        entry = self._entry(action.op, action.who, action.why, action.as_asked(), Change(), context.now)
        try:
            change = action.decide(context)
            state = preflight.checked_state(self.state, change, self._capacity, context.now)
            context.check_live(change, state)
            entry = msgspec.structs.replace(entry, change=change)
        except (Refusal, FieldError) as refusal:
            entry, state = msgspec.structs.replace(entry, refusal=str(refusal)), self.state
        delivery = self._record(entry, state)
        self._bring_up_to_date(delivery.reach.all)
        change = entry.change
        if change.instruments or change.market is not None:
            self._publish_delistings()
        if _bears_on_access(change):
            self._tell_gateways()
        outcome = views.Outcome(
            serial=entry.serial,
            refusal=entry.refusal or self._ledger.lapses.get(entry.serial),
            notices=tuple(queries.notices_of(entry, self._ledger)),
            cancelled_trades=tuple(delivery.cancelled_trades),
        )
        if change.mistrade:
            return views.MistradeOutcome(**msgspec.structs.asdict(outcome), mistrade=change.mistrade)
        return outcome

    def note(self, op: str, who: str, why: str, what: str) -> None:
        """Records an action that was taken elsewhere, unless the ledger has it."""
        if not any(entry.what == what for entry in self._ledger.entries):
            self._record(self._entry(op, who, why, what, Change()), self.state)

    def query(self, query: Query) -> views.Answer:
        """Raises Refusal if it names something unknown, or if a dry run finds the load refused."""
        query = validated(query)
        self.tend()
        try:
            return query.answer(self._context())
        except FieldError as error:
            raise Refusal(str(error)) from None

    def _context(self) -> Context:
        now = self._environment.now()
        return Context(
            self.state, self._ledger, self._shards, self._environment, self._gateways, self._capacity, now
        )

    def _entry(self, op: str, who: str, why: str, what: str, change: Change, time: int = 0) -> Entry:
        serial, time = self._ledger.next_serial, time or self._environment.now()
        return Entry(serial=serial, time=time, op=op, who=who, why=why, what=what, change=change)

    def _record(self, entry: Entry, state: State) -> Delivery:
        """From the append on, the action stands: if the rest is cut short, `_complete` finishes it."""
        self._ledger.append(entry)
        self.state, self._is_delivered = state, False
        delivery = self._deliver(entry, state, range(self._capacity.shards))
        for lapse in self._ledger.entries[entry.serial :]:
            self._deliver(lapse, state, range(self._capacity.shards))
        self._is_delivered = True
        return delivery

    def _deliver(self, entry: Entry, state: State, shards: Collection[int]) -> Delivery:
        if entry.serial in self._ledger.lapses:
            entry = msgspec.structs.replace(entry, change=Change())
        delivery = Delivery(
            entry, state, self._environment, self._capacity.shards, partial(self._record_lapse, entry)
        )
        for shard in shards:
            with self._shards.round(shard, state) as round:
                delivery.to(round)
        return delivery

    def _record_lapse(self, entry: Entry, cause: str) -> None:
        """It joins the ledger while the request is being delivered, and is delivered in its turn."""
        assert entry.change.request
        isin, segment = entry.change.request.key
        text = f"is unchanged, as a request of its issuer has lapsed: {cause}"
        notice = wording.notice("issuer", Scoped(isin=isin, segment=segment), text)
        change = Change(lapsed=entry.serial, notices=(notice,))
        self._ledger.append(self._entry("lapse", VENUE, cause, f"lapse serial={entry.serial}", change))

    def _complete(self) -> None:
        entries = self._ledger.entries
        done = [self._shards.last_completed(self.state, shard) for shard in range(self._capacity.shards)]
        check_reaches(self._ledger, max(done))
        state = State()
        for entry in entries if min(done) < len(entries) else ():
            state.apply(entry.change, entry.time)
            if behind := [shard for shard, serial in enumerate(done) if serial < entry.serial]:
                self._deliver(entry, state, behind)
        self._is_delivered = True

    def _turn_day(self) -> None:
        today = day_of(self._environment.now())
        self._bring_up_to_date(None, today)
        self._publish_delistings()
        self._tell_gateways()
        self._day = today

    def _bring_up_to_date(self, ids: Collection[int] | None, today: date | None = None) -> None:
        count = self._capacity.shards
        for shard in range(count):
            here = None if ids is None else [id for id in ids if id % count == shard]
            if here != []:
                with self._shards.round(shard, self.state) as round:
                    self._auction_closes |= days.bring_up_to_date(round, self.state, today or self._day, here)

    def _publish_delistings(self) -> None:
        context = self._context()
        if (change := listing.delistings_due(context)) != Change():
            entry = self._entry("delistings", VENUE, "their day has come", "delistings", change)
            self._record(entry, self.state.after(change, context.now))

    def _tell_gateways(self) -> None:
        if (access := self.state.access(day_of(self._environment.now()))) != self._access:
            self._gateways.update(access)
            self._access = access


def _bears_on_access(change: Change) -> bool:
    """The Guide's throttles depend on what a member is listed for."""
    return bool(change.members or change.sessions or change.instruments or change.agreements)
