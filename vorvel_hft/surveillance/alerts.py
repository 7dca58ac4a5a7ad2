"""Decides what is worth an alert, and writes each down once with its evidence."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable
from decimal import Decimal

from vorvel_hft.operations.records import OutsidePrice
from vorvel_hft.reference.calendar import SECOND_NS, day_of, time_text
from vorvel_hft.surveillance._accumulator import Accumulator
from vorvel_hft.surveillance.database import Database
from vorvel_hft.surveillance.instruments import TablesOf, Tracked
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.wire.codec import from_fixed, to_fixed
from vorvel_hft.wire.internal import Trade
from vorvel_hft.wire.messages import OrderReport, OrderStatus, QuoteReport, Side, Validity

EVIDENCE_ORDERS_MAX = 100
_ID_DIGITS = 12


def _price(fixed: int) -> str:
    return f"{from_fixed(fixed):f}"


class Alerts:
    def __init__(
        self,
        accumulator: Accumulator,
        database: Database,
        settings: SupervisionSettings,
        tables_of: TablesOf,
        code_of: Callable[[int], str],
    ) -> None:
        self.raised: Counter[str] = Counter()  # by kind
        self._accumulator, self._database, self._settings = accumulator, database, settings
        self._tables_of, self._code_of = tables_of, code_of

    def ratio(
        self, tracked: Tracked, time: int, member: int, by_volume: bool, limit: int, counts: tuple[int, ...]
    ) -> None:
        """Guide, section 8 of chapters 1 and 2."""
        measure = "volume" if by_volume else "number"
        evidence = dict(zip(("orders", "trades", "order_volume", "traded_volume"), counts, strict=True))
        summary = f"The order-to-trade ratio by {measure} passed {limit:,}."
        evidence |= {"lot": tracked.basis.lot, "limit": limit}
        self._raise(f"otr_{measure}", _key(tracked), time, summary, evidence, member=member)

    def conduct(
        self,
        tracked: Tracked,
        time: int,
        member: int,
        client: int,
        side: int | None,
        actions: list[tuple[int, ...]],
    ) -> None:
        """Book 2, arts. 4 and 23. Orders that were split are all on one side."""
        orders = [
            {"time": time_text(at), "event": str(OrderStatus(status)), "order_id": id}
            | {"price": _price(price), "qty": qty}
            for at, status, id, price, qty in actions[-EVIDENCE_ORDERS_MAX:]
        ]
        span = f"{Decimal(time - actions[0][0]) / SECOND_NS:f} s"
        if side is None:
            kind, summary = "rapid_orders", f"{len(actions)} entries, changes and cancels came in {span}."
        else:
            qty = sum(action[-1] for action in actions)
            kind, summary = "split_orders", f"{len(actions)} orders to {Side(side)} {qty:,} came in {span}."
        evidence = {"count": len(actions), "orders": orders}
        self._raise(kind, _key(tracked), time, summary, evidence, member=member, client=client, once_for=side)

    def self_trade(self, tracked: Tracked, trade: Trade) -> None:
        summary = f"It traded {trade.qty:,} at {trade.price:f} with itself, for its own account."
        evidence = {"trade_id": trade.trade_id, "price": f"{trade.price:f}", "qty": trade.qty}
        evidence |= {"buy_order_id": trade.buy_order_id, "sell_order_id": trade.sell_order_id}
        self._raise(
            "self_trade",
            _key(tracked),
            trade.time,
            summary,
            evidence,
            member=trade.buyer,
            once_for=trade.trade_id,
        )

    def note_breach(self, tracked: Tracked, report: OrderReport | QuoteReport) -> None:
        """No event gives the price that tripped a circuit breaker, so it is read off the book."""
        if isinstance(report, OrderReport):
            fills = self._reached(tracked, report.side, report.price, report.open_qty)
            found = fills if report.validity == Validity.FOK else fills[:1]
        else:
            found = []
            for side, price in (Side.BUY, report.bid), (Side.SELL, report.ask):
                if price is not None and (fills := self._reached(tracked, side, price, 1)):
                    found = [to_fixed(price)] if tracked.basis.is_rfe else fills  # Book 2, art. 15
        dynamic = self._accumulator.dynamic_price(tracked.id)
        tracked.breaching_price = max(found, key=lambda price: abs(price - dynamic), default=None)

    def _reached(self, tracked: Tracked, side: Side, limit: Decimal | None, qty: int) -> list[int]:
        """The prices that an order would have met, the best first."""
        sign = 1 if side == Side.BUY else -1
        entries = self._accumulator.entries(tracked.id, 1 - side)
        entries = [one for one in entries if limit is None or sign * one[0] <= sign * to_fixed(limit)]
        prices = []
        for price, size, _ in sorted([one for one in entries if not one[2]] or entries)[::sign]:
            if qty > 0:
                prices.append(price)
                qty -= size
        return prices

    def halted(self, tracked: Tracked, time: int, until: int) -> None:
        settings = self._settings
        tracked.price_at_halt = dynamic = self._accumulator.dynamic_price(tracked.id)
        since = time - settings.repeated_halts_window_seconds * SECOND_NS
        tracked.halts = [*(halt for halt in tracked.halts if halt[0] >= since), (time, until)]
        if len(tracked.halts) >= settings.repeated_halts:
            summary = (
                f"It halted {len(tracked.halts)} times within {settings.repeated_halts_window_seconds} s."
            )
            evidence = {"halts": [time_text(at) for at, _ in tracked.halts]}
            self._raise("repeated_halts", _key(tracked), time, summary, evidence)
        move = dynamic * self._stress_pct(tracked) // 100
        if tracked.breaching_price is not None and abs(tracked.breaching_price - dynamic) > move:
            self.stress(tracked, time, tracked.breaching_price)
        calm_until = until + settings.stress_window_seconds * SECOND_NS
        self._accumulator.expect_calm(tracked.id, dynamic - move, dynamic + move, calm_until)

    def stress(self, tracked: Tracked, time: int, price: int) -> None:
        """Guide, section 6 of chapters 1 and 2."""
        halted, pct, dynamic = tracked.halts[-1][0], self._stress_pct(tracked), _price(tracked.price_at_halt)
        summary = (
            f"After a circuit breaker, {_price(price)} is over {pct}% from the dynamic price of {dynamic}."
        )
        evidence = {"halted": time_text(halted), "dynamic_price": dynamic, "price": _price(price)}
        self._raise(
            "stress", _key(tracked), time, summary, evidence | {"threshold_pct": pct}, once_for=halted
        )

    def _stress_pct(self, tracked: Tracked) -> int:
        table, basis = self._tables_of(tracked).stress, tracked.basis
        if basis.section == "certificates":
            is_leveraged = basis.macro_class in table.leveraged_certificates
        else:
            is_leveraged = basis.section == "etps" and basis.leveraged
        if is_leveraged:
            return self._settings.leveraged_stress_pct or table.leveraged_move_pct
        return self._settings.stress_pct or table.move_pct

    def outside_price(self, seen: OutsidePrice, serial: int, time: int) -> None:
        """Book 2, art. 24."""
        pct = self._settings.outside_pct
        is_within = seen.low * (100 - pct) <= seen.price * 100 <= seen.high * (100 + pct)
        if is_within or seen.value_euro < self._settings.outside_value:
            return
        summary = f"{seen.price:f} on {seen.venue} is over {pct}% beyond {seen.low:f} to {seen.high:f}."
        evidence = {"action": serial, "venue": seen.venue, "qty": seen.qty}
        evidence |= {name: f"{getattr(seen, name):f}" for name in ("price", "value_euro", "low", "high")}
        self._raise("outside_price", seen.key, time, summary, evidence, once_for=serial)

    def _raise(
        self,
        kind: str,
        key: tuple[str, str],
        time: int,
        summary: str,
        evidence: object,
        member: int | None = None,
        client: int | None = None,
        once_for: int | None = None,
    ) -> None:
        """Its id follows from what it is about, so an acknowledgement outlives the database."""
        subject = day_of(time).isoformat(), kind, *key, member and self._code_of(member), client or None
        digest = hashlib.sha256(json.dumps([*subject, once_for]).encode()).hexdigest()
        row = f"A{digest[:_ID_DIGITS].upper()}", time, *subject, summary, json.dumps(evidence)
        self.raised[kind] += self._database.put("alerts", [row], "IGNORE")


def _key(tracked: Tracked) -> tuple[str, str]:
    return tracked.basis.isin, tracked.basis.segment
