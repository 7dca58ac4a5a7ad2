"""Who bought and sold an auction share in each two months (Equity Auction Book 2, arts. 8 and 27)."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import count, pairwise
from typing import NamedTuple

from vorvel_hft.posttrade.money import shown
from vorvel_hft.posttrade.settings import Programme
from vorvel_hft.posttrade.trades import Trade, check_known, settings_of, uncancelled_trades
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.auction.tables import INTERMEDIATE_MONTHS
from vorvel_hft.reference.calendar import ONE_DAY, day_of, months_after
from vorvel_hft.surveillance.figures import percent
from vorvel_hft.surveillance.report_data import ReportData, Selection

_PERIODS = "SELECT ordinal, first_day FROM periods WHERE instrument = :id ORDER BY time, rowid"


class Support(NamedTuple):
    isin: str
    first_day: date
    last_day: date
    final: bool
    trades: int
    qty: int
    countervalue: Decimal
    provider_bought: int
    provider_sold: int
    programme_bought: int
    programme_sold: int
    between_investors: int
    between_investors_pct: Decimal | None


def liquidity_support(data: ReportData, selection: Selection) -> Iterator[Support]:
    """For each whole two months that have a selected day."""
    programmes = settings_of(data).programmes
    members, isins = [one.member for one in programmes], [one.isin for one in programmes]
    check_known(data, "programmes", members=members, isins=isins)
    for (isin, segment), stored in sorted(data.state.instruments.items()):
        if segment == "auction" and selection.isin in (None, isin):
            own = [one for one in programmes if one.isin == isin]
            for first, last in _windows(data, stored.now):
                if selection.overlaps(first, last):
                    yield _support(data, stored.now, first, last, own)


def _windows(data: ReportData, share: Instrument) -> Iterator[tuple[date, date]]:
    """Its intermediate periods, each cut short where an observation period ends. Gate 3's are as long."""
    state, calendar = data.state, data.state.planner.calendar
    admitted = next(
        day_of(entry.time)
        for entry in data.entries
        if any(stored.now.key == share.key for stored in entry.change.instruments)
    )
    starts = {0: calendar.open_day_from(max(admitted, share.listed_from or admitted))}
    starts |= {row[0]: date.fromisoformat(row[1]) for row in data.query(_PERIODS, id=state.ids[share.key])}
    delisted = state.delisted_from(share) or date.max
    for start, end in pairwise([*sorted(set(starts.values())), date.max]):
        boundaries = (calendar.open_day_from(months_after(start, n)) for n in count(0, INTERMEDIATE_MONTHS))
        for first, following in pairwise(boundaries):
            if first > data.today or first >= min(end, delisted):
                break
            yield first, min(following, end, delisted) - ONE_DAY


def _support(data: ReportData, share: Instrument, first: date, last: date, own: list[Programme]) -> Support:
    total: Counter[str] = Counter()
    for trade in uncancelled_trades(data, Selection(isin=share.isin, first_day=first, last_day=last)):
        if trade.instrument.segment == "auction":
            qty = trade.row["qty"]
            buyer, seller = (_side_label(data, trade, side, member, own) for side, member, _ in trade.sides)
            total.update({"trades": 1, "qty": qty, "value": trade.value})
            total.update({f"{buyer} bought": qty, f"{seller} sold": qty})
            total["between"] += qty * (buyer == seller == "investor")
    return Support(
        share.isin, first, last, last < data.today, total["trades"], total["qty"],
        shown(total["value"], share.currency), total["provider bought"], total["provider sold"],
        total["programme bought"], total["programme sold"], total["between"],
        percent(total["between"], total["qty"]),
    )  # fmt: skip


def _side_label(data: ReportData, trade: Trade, side: str, member: str, programmes: list[Programme]) -> str:
    if data.state.members[member].now.is_liquidity_provider:
        return "provider"
    client = trade.row[f"{side}_client_code"]
    is_issuer = any(
        (one.member, one.client_code) == (member, client) and one.has_day(trade.day) for one in programmes
    )
    return "programme" if is_issuer else "investor"
