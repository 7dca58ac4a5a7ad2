"""Handles the accumulator's rare events: the operator's actions, phases, prices, and grounds for alerts."""

from collections import defaultdict

from vorvel_hft.operations.ledger import Ledger, check_reaches
from vorvel_hft.operations.records import Entry
from vorvel_hft.operations.state import State
from vorvel_hft.reference.calendar import SECOND_NS
from vorvel_hft.reference.oversight import SupervisionTables
from vorvel_hft.surveillance._accumulator import Accumulator, Stream
from vorvel_hft.surveillance.alerts import Alerts
from vorvel_hft.surveillance.basis import basis_of, reached_by
from vorvel_hft.surveillance.database import Database
from vorvel_hft.surveillance.instruments import Instruments, Tracked
from vorvel_hft.surveillance.logs import Logs
from vorvel_hft.surveillance.rfqs import Origin, Rfqs
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.wire import internal, messages
from vorvel_hft.wire.codec import decode, from_day, to_fixed
from vorvel_hft.wire.internal import PriceKind
from vorvel_hft.wire.messages import Phase

_TEMPLATES = messages.TEMPLATES | internal.TEMPLATES
_ORIGIN_COLUMNS = ("capacity", "flags", "client_code", "decision_code", "executor_code")


class Listener:
    """Each shard's log says where in it an action took effect, so each has a fold of the ledger of its own,
    and no figure depends on how the logs interleave."""

    def __init__(self, logs: Logs, database: Database, settings: SupervisionSettings) -> None:
        self.accumulator = Accumulator(
            self,
            (settings.rapid_orders, settings.rapid_window_ms * 10**6),
            (settings.split_orders, settings.split_window_seconds * SECOND_NS),
        )
        self.instruments = Instruments(self.accumulator, database, settings, self._tables_of)
        self.alerts = Alerts(
            self.accumulator, database, settings, self._tables_of, lambda number: self._codes[number]
        )
        self.rfqs = Rfqs(logs)
        self.streams: dict[int, Stream] = {}
        self.serials: dict[int, int] = defaultdict(int)  # by shard, the last action
        self._states: dict[int, State] = defaultdict(State)
        self._logs, self._database = logs, database
        self._entries: list[Entry] = []
        self._codes: dict[int, str] = {}
        self._owners: dict[int, str] = {}  # by session

    def _tables_of(self, tracked: Tracked) -> SupervisionTables:
        """An edition is loaded before its first day, so every shard has the same for a day."""
        return self._states[tracked.shard].supervision_tables(tracked.day)

    def write_trades(self) -> None:
        self._database.put_trades(self.accumulator.take_trades())

    def act(self, shard: int, serial: int, time: int) -> None:
        if serial > len(self._entries):
            check_reaches(ledger := Ledger(self._logs.ledger), serial, f"shard {shard}")
            self._entries = ledger.entries
        state, reached = self._states[shard], set[int]()
        for entry in self._entries[self.serials[shard] : serial]:
            state.apply(entry.change, entry.time)
            self.serials[shard] = entry.serial
            self._take_entry(entry, state, self.streams[shard])
            reached.update(reached_by(state, entry.change))
        for id in sorted(reached & self.instruments.by_id.keys()):
            if (tracked := self.instruments.by_id[id]).shard == shard:
                self.instruments.expect(tracked, time, basis_of(state, id))

    def _take_entry(self, entry: Entry, state: State, stream: Stream) -> None:
        """Every shard brings it, and it adds nothing the second time."""
        change, put = entry.change, self._database.put
        members = {state.member_numbers[held.now.member]: held.now for held in change.members}
        for number, member in members.items():
            self._codes[number] = member.member
            stream.set_role(number, member.is_liquidity_provider, member.gold)
        sessions = {state.session_numbers[held.now.name]: held.now for held in change.sessions}
        for number, session in sessions.items():
            self._owners[number] = session.member
            self.accumulator.add_session(number, state.member_numbers[session.member])
        put("members", [(number, member.member) for number, member in members.items()])
        put("sessions", [(number, session.name) for number, session in sessions.items()])
        put("instruments", [(state.ids[held.now.key], *held.now.key) for held in change.instruments])
        if change.acknowledged:
            put("acknowledgements", [(change.acknowledged, entry.time, entry.who, entry.why)], "IGNORE")
        if change.outside_price:
            self.alerts.outside_price(change.outside_price, entry.serial, entry.time)

    def wake(self, shard: int, id: int, time: int) -> None:
        tracked = self.instruments.by_id.get(id)
        if tracked is None:
            tracked = self._admit(shard, id, time)
        elif tracked.shard != shard:  # the number of shards has changed
            self.act(shard, self.serials[tracked.shard], time)
            tracked.shard = shard
            self.accumulator.admit(id, shard)
            self.instruments.expect(tracked, time, basis_of(self._states[shard], id))
        self.instruments.bring_up_to(tracked, time)

    def _admit(self, shard: int, id: int, time: int) -> Tracked:
        state = self._states[shard]
        if id > len(state.keys):  # the start of this log is no longer kept
            self._entries = Ledger(self._logs.ledger).entries
            self.act(shard, sum(entry.time <= time for entry in self._entries), time)
        price = to_fixed(state.instrument(id).reference_price)
        self.instruments.add(
            id, shard, basis_of(state, id), time, price, is_founding=self.serials[shard] == 1
        )
        return self.instruments.by_id[id]

    def take(self, shard: int, frame: bytes) -> None:
        match event := decode(frame, _TEMPLATES):
            case internal.PhaseChange():
                self._change_phase(self.instruments.by_id[event.instrument], event)
            case internal.PriceChange():
                self._change_price(self.instruments.by_id[event.instrument], event)
            case internal.TradeBust():
                self._cancel_trade(self.instruments.by_id[event.instrument], event)
            case internal.Auction():
                price = None if event.price is None else to_fixed(event.price)
                self._note("auctions", event.instrument, event.time, str(event.outcome), price, event.qty)
            case internal.Period(restated=False):
                self._change_period(self.instruments.by_id[event.instrument], event)
            case messages.RfqReport() | messages.RfqAnswerReport():
                self._take_rfq(shard, event)

    def _change_phase(self, tracked: Tracked, event: internal.PhaseChange) -> None:
        self.instruments.enter_phase(tracked, event.phase, event.time, event.until)
        self._note("phases", tracked.id, event.time, str(event.phase), event.until)
        # A halt with no end is the operator's hold, after which a circuit breaker's may be announced again.
        if (
            event.phase == Phase.HALTED
            and event.until
            and all(event.until != end for _, end in tracked.halts)
        ):
            self.alerts.halted(tracked, event.time, event.until)
            self._note(
                "halts", tracked.id, event.time, event.until, tracked.price_at_halt, tracked.breaching_price
            )
        tracked.breaching_price = None

    def _change_price(self, tracked: Tracked, event: internal.PriceChange) -> None:
        price = to_fixed(event.price)
        self._note("prices", tracked.id, event.time, str(event.kind), price)
        if event.kind == PriceKind.REFERENCE:
            tracked.reference_price = price
        elif event.kind == PriceKind.DYNAMIC:
            self.accumulator.set_dynamic_price(tracked.id, price)

    def _cancel_trade(self, tracked: Tracked, bust: internal.TradeBust) -> None:
        if not self._database.put("cancellations", [(bust.trade_id, bust.time)], "IGNORE"):
            return
        self.write_trades()
        query = "SELECT date, buy_member, sell_member FROM trade_records WHERE trade_id = ?"
        for day, *members in self._database.execute(query, [bust.trade_id]).fetchall():
            for member in members if day == tracked.day.isoformat() else ():
                self.accumulator.undo_fill(tracked.id, member, bust.qty)

    def _change_period(self, tracked: Tracked, period: internal.Period) -> None:
        tracked.reference_price = period.reference_price
        if not tracked.has_opened or period.time <= tracked.basis.session(tracked.day)[0]:
            tracked.previous_reference_price = period.reference_price
        terms = period.ordinal, period.gate, period.reference_price, period.limit_pct
        first_day = from_day(period.first_day).isoformat()
        self._note("periods", tracked.id, period.time, str(period.reason), first_day, *terms)

    def _take_rfq(self, shard: int, report: messages.RfqReport | messages.RfqAnswerReport) -> None:
        state = self._states[shard]
        if (code := self._owners.get(report.session)) in state.members:
            is_provider = state.members[code].now.is_liquidity_provider
            if origins := self.rfqs.take(shard, report, state.member_numbers[code], is_provider):
                self._sign_last_trade(report.instrument, origins)

    def _sign_last_trade(self, id: int, origins: dict[int, Origin]) -> None:
        self.write_trades()
        query = "SELECT rowid, * FROM trade_records WHERE instrument = ? ORDER BY rowid DESC LIMIT 1"
        trade = self._database.execute(query, [id]).fetchone()
        for side in ("buy", "sell"):
            if origin := origins.get(trade[f"{side}_member"]):
                columns = ", ".join(f"{side}_{name} = ?" for name in _ORIGIN_COLUMNS)
                self._database.execute(
                    f"UPDATE trade_records SET {columns} WHERE rowid = ?", [*origin, trade[0]]
                )

    def _note(self, table: str, id: int, time: int, *values: object) -> None:
        self._database.put(table, [(time, self.instruments.by_id[id].day.isoformat(), id, *values)])

    def breached(self, frame: bytes) -> None:
        report = decode(frame, _TEMPLATES)
        assert isinstance(report, messages.OrderReport | messages.QuoteReport)
        if (tracked := self.instruments.by_id[report.instrument]).phase == Phase.CONTINUOUS:
            self.alerts.note_breach(tracked, report)

    def traded_with_itself(self, frame: bytes) -> None:
        trade = decode(frame, _TEMPLATES)
        assert isinstance(trade, internal.Trade)
        self.alerts.self_trade(self.instruments.by_id[trade.instrument], trade)

    def moved_after_halt(self, id: int, time: int, price: int) -> None:
        self.alerts.stress(self.instruments.by_id[id], time, price)

    def ratio_exceeded(
        self, id: int, time: int, member: int, by_volume: bool, limit: int, counts: tuple[int, ...]
    ) -> None:
        self.alerts.ratio(self.instruments.by_id[id], time, member, by_volume, limit, counts)

    def misconduct(
        self, id: int, time: int, member: int, client: int, side: int | None, actions: list[tuple[int, ...]]
    ) -> None:
        self.alerts.conduct(self.instruments.by_id[id], time, member, client, side, actions)
