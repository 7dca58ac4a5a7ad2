"""Checks a request's time limits and counts, and gives each of its trades a verdict."""

from collections.abc import Iterator
from datetime import time
from fractions import Fraction

from msgspec.structs import replace

from vorvel_hft.operations.context import Context
from vorvel_hft.operations.mistrades import history
from vorvel_hft.operations.mistrades.prices import Pricer
from vorvel_hft.operations.mistrades.records import Finding, Mistrade, Sources, Verdict, plain
from vorvel_hft.operations.mistrades.thresholds import Facts, threshold_of
from vorvel_hft.operations.trades import LoggedTrade
from vorvel_hft.reference.calendar import SECOND_NS, day_of, from_ns, time_on, to_ns
from vorvel_hft.reference.rounding import half_up
from vorvel_hft.wire.internal import Trade
from vorvel_hft.wire.messages import Capacity

# Book 2, art. 22
JOINT_MINUTES, UNILATERAL_MINUTES = 120, 60
LAST_RECEIPT = time(18)
UNILATERAL_TRADES_MAX, UNILATERAL_SPAN_S = 5, 120
# Equity Auction Book 2, art. 26
AUCTION_MINUTES = 60
AUCTION_LOSS_ABOVE_EURO = 3000


class Assessment:
    """The trades are in time order, and either all or none are of the Equity Auction."""

    def __init__(self, request: Mistrade, logged: list[LoggedTrade], context: Context) -> None:
        self._request, self._logged, self._context = request, logged, context
        self._trades = [one.trade for one in logged]
        self._is_auction = context.state.instrument(self._trades[0].instrument).segment == "auction"
        self._member = context.state.member_numbers.get(request.member or "")
        self._pricers: dict[object, Pricer] = {}

    def result(self) -> Mistrade:
        checks = list(self._checks())
        is_admissible = all(holds for _, holds in checks)
        working = [f"{words}: {'yes' if holds else 'no'}" for words, holds in checks]
        findings = [self._finding(one, is_admissible) for one in self._logged]
        loss_euro = None
        if self._is_auction and all(one.theoretical for one in findings):
            loss = self._loss_euro(findings)
            loss_euro, is_enough = half_up(loss, 2), loss > AUCTION_LOSS_ABOVE_EURO
            words = f"its loss, {loss_euro} euros, is above {AUCTION_LOSS_ABOVE_EURO}"
            working.append(f"{words}: {'yes' if is_enough else 'no'}")
            if not is_enough:
                findings = [
                    replace(f, verdict="small_loss") if f.verdict == "cancel" else f for f in findings
                ]
        return replace(self._request, trades=tuple(findings), working=tuple(working), loss_euro=loss_euro)

    def _checks(self) -> Iterator[tuple[str, bool]]:
        trades = self._trades
        if self._is_auction:
            yield "the counterparties have agreed", self._request.kind == "joint"
            yield "the trades are in one share", len({trade.instrument for trade in trades}) == 1
        elif self._request.kind == "unilateral":
            count, span_ns = len(trades), trades[-1].time - trades[0].time
            yield f"its trades, {count}, are at most {UNILATERAL_TRADES_MAX}", count <= UNILATERAL_TRADES_MAX
            span_s = plain(half_up(Fraction(span_ns, SECOND_NS), 9))
            words = f"their span, {span_s:f} s, is at most {UNILATERAL_SPAN_S} s"
            yield words, span_ns <= UNILATERAL_SPAN_S * SECOND_NS

    def _deadline(self, trade: Trade) -> int:
        """An evening session's trade comes after 18:00, so only the minutes can bind it."""
        if self._is_auction:
            return trade.time + AUCTION_MINUTES * 60 * SECOND_NS
        minutes = JOINT_MINUTES if self._request.kind == "joint" else UNILATERAL_MINUTES
        end, last_receipt = trade.time + minutes * 60 * SECOND_NS, time_on(day_of(trade.time), LAST_RECEIPT)
        return min(end, last_receipt) if trade.time <= last_receipt else end

    def _finding(self, logged: LoggedTrade, is_admissible: bool) -> Finding:
        trade = logged.trade
        isin, segment = self._context.state.instrument(trade.instrument).key
        deadline = self._deadline(trade)
        is_timely = to_ns(self._request.received) <= deadline
        finding = Finding(
            trade_id=trade.trade_id,
            time=from_ns(trade.time),
            isin=isin,
            segment=segment,
            price=trade.price,
            qty=trade.qty,
            deadline=from_ns(deadline),
            verdict="cancel",
            working=(f"received by {from_ns(deadline):%Y-%m-%d %H:%M:%S}: {'yes' if is_timely else 'no'}",),
        )
        if self._is_auction or self._request.kind == "unilateral":
            finding = self._priced(finding, trade)
        bars: list[tuple[Verdict, bool]] = [
            ("already_cancelled", logged.cancelled),
            ("inadmissible", not is_admissible),
            ("late", not is_timely),
        ]
        return next((replace(finding, verdict=bar) for bar, applies in bars if applies), finding)

    def _priced(self, finding: Finding, trade: Trade) -> Finding:
        sources = self._request.sources.get(finding.isin, Sources())
        ids = {one.trade_id for one in self._trades}
        pricer = self._pricers.setdefault(
            (trade.instrument, finding.time.date()), Pricer(self._context, trade, ids, sources)
        )
        # A request that is taken up again on a later day keeps the price that its own day had.
        earlier = (one.previous_reference for one in self._request.trades if one.trade_id == trade.trade_id)
        reference = sources.previous_reference or next(earlier, None) or pricer.todays_static_price
        price, method, working = pricer.theoretical(is_buyer=trade.buyer == self._member)
        lines = *finding.working, f"theoretical price {'unknown' if price is None else price}: {working}"
        finding = replace(finding, previous_reference=reference, method=method, working=lines)
        if price is None:
            return replace(finding, verdict="no_price")
        deviation = (Fraction(trade.price) / Fraction(price) - 1) * 100
        finding = replace(finding, theoretical=price, deviation_pct=plain(half_up(deviation, 4)))
        if self._is_auction:
            return finding
        instrument = self._context.state.instrument(trade.instrument)
        facts = Facts(instrument, trade.time, trade.price, price, reference, self._is_gold(trade))
        pct, working = threshold_of(facts, self._context.state.mistrade_tables(day_of(trade.time)))
        if pct is None:
            return replace(finding, verdict="no_price", working=(*lines, f"threshold unknown: {working}"))
        is_beyond = abs(deviation) > Fraction(pct)
        comparison = (
            f"its deviation, {finding.deviation_pct:+f}%, is beyond that: {'yes' if is_beyond else 'no'}"
        )
        return replace(
            finding,
            threshold_pct=pct,
            verdict="cancel" if is_beyond else "within_threshold",
            working=(*lines, f"threshold {pct}%: {working}", comparison),
        )

    def _is_gold(self, trade: Trade) -> bool:
        """Between a Gold member's own account and one of the bond's market makers (Guide, ch. 2, s. 10)."""
        context, state = self._context, self._context.state
        bond, codes = state.instrument(trade.instrument), list(state.members)
        if bond.segment != "bonds":
            return False
        is_specialist = state.reference.with_listings(bond, day_of(trade.time)).listed
        buyer, seller = codes[trade.buyer - 1], codes[trade.seller - 1]
        for code, other, id in (buyer, seller, trade.buy_order_id), (seller, buyer, trade.sell_order_id):
            member = state.members[code].now
            if member.gold and not member.is_liquidity_provider and is_specialist.get(other) is False:
                blocks = context.environment.blocks(trade.instrument % context.shards.count)
                return history.capacity_of(blocks, id) == Capacity.OWN_ACCOUNT
        return False

    def _loss_euro(self, findings: list[Finding]) -> Fraction:
        """The member's, on the trades that could still be cancelled."""
        loss, state = Fraction(), self._context.state
        for trade, finding in zip(self._trades, findings, strict=True):
            if finding.theoretical and finding.verdict not in ("late", "already_cancelled"):
                bought = trade.qty * ((trade.buyer == self._member) - (trade.seller == self._member))
                rate = state.reference.rate(state.instrument(trade.instrument).currency, day_of(trade.time))
                loss += bought * Fraction(trade.price - finding.theoretical) / Fraction(rate)
        return loss
