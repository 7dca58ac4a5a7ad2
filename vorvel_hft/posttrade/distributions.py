"""What the organizer of a distribution owes each distributor (Book 2, art. 25)."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from vorvel_hft.errors import UserError
from vorvel_hft.posttrade.money import minor_units
from vorvel_hft.posttrade.settings import Distribution
from vorvel_hft.posttrade.trades import check_known, uncancelled_trades
from vorvel_hft.reference.rounding import half_up
from vorvel_hft.surveillance.report_data import ReportData, Selection


class Fee(NamedTuple):
    """Amounts are in minor units."""

    distributor: str
    currency: str
    trades: int
    qty: int
    value: int
    commission: int
    rebate: int


def fees(data: ReportData, selection: Selection, terms: Distribution) -> Iterator[Fee]:
    """On the trades of the days that are both selected and the distribution's. Each sum is rounded once."""
    check_known(data, "distributions", members=(terms.organizer, *terms.distributors), isins=[terms.isin])
    days = replace(
        selection,
        isin=terms.isin,
        first_day=max(filter(None, (selection.first_day, terms.first_day)), default=None),
        last_day=min(filter(None, (selection.last_day, terms.last_day)), default=None),
    )
    totals: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for trade in uncancelled_trades(data, days):
        currency, qty = trade.instrument.currency, trade.row["qty"]
        if terms.fee_on == "nominal" and not trade.instrument.is_debt:
            raise UserError(f"posttrade.distributions: {terms.isin} has no nominal amount; leave fee_on out")
        base = minor_units(Fraction(qty), currency) if terms.fee_on == "nominal" else trade.value
        for side, member, other in trade.sides:
            if side == terms.side and other == terms.organizer and member in terms.distributors:
                totals[member, currency].update(trades=1, qty=qty, value=trade.value, base=base)
    for (member, currency), total in sorted(totals.items()):
        commission = int(half_up(total["base"] * Fraction(terms.fee_pct) / 100, 0))
        rebate = minor_units(total["trades"] * Fraction(terms.rebate_per_trade), currency)
        yield Fee(member, currency, total["trades"], total["qty"], total["value"], commission, rebate)


def has_ended(terms: Distribution, today: date) -> bool:
    return terms.last_day is not None and terms.last_day < today
