"""The settlement files, the distributors' fees and the mistrade requests."""

from collections.abc import Iterable, Iterator

from vorvel_hft.posttrade import distributions
from vorvel_hft.posttrade.money import shown
from vorvel_hft.posttrade.settlement import Leg, aggregates, legs
from vorvel_hft.posttrade.trades import Trade, cancelled_trades, check_known, settings_of, uncancelled_trades
from vorvel_hft.reference.calendar import day_of, time_text, to_ns
from vorvel_hft.reference.rounding import half_up
from vorvel_hft.reports.frame import Report, Row
from vorvel_hft.surveillance.report_data import ReportData, Selection
from vorvel_hft.wire.codec import from_fixed

FILE_VERSION = 1  # columns may be appended within a version
_ACCRUED_PLACES = 10  # as shown; amounts are from the exact figure

_HEAD = (
    "version", "date", "member", "isin", "segment", "counterparty", "side", "settlement_date",
    "settlement_segment", "automatic", "guaranteed", "aggregated", "currency",
)  # fmt: skip
_AMOUNTS = ("qty", "clean_value", "accrued", "countervalue")
_INSTRUCTION = (
    *_HEAD,
    *_AMOUNTS,
    "price",
    "accrued_pct",
    "trade_id",
    "time",
    "order_id",
    "ref",
    "client_code",
)


def _legs(data: ReportData, trades: Iterable[Trade], member: str | None) -> Iterator[Leg]:
    settings = settings_of(data)
    check_known(data, "self_trade_filter", members=settings.self_trade_filter)
    own = (one for one in trades if member in (None, one.row["buyer"], one.row["seller"]))
    return legs(own, settings)


def _head(leg: Leg) -> Row:
    instrument = leg.trade.instrument
    return (
        FILE_VERSION, leg.trade.day, leg.member, *instrument.key, leg.counterparty, leg.side,
        leg.settlement_date, leg.settlement_segment, leg.is_automatic, leg.is_guaranteed, leg.is_aggregated,
        instrument.currency,
    )  # fmt: skip


def _amounts(leg: Leg, qty: int, value: int, accrued: int) -> Row:
    return qty, *(shown(one, leg.trade.instrument.currency) for one in (value, accrued, value + accrued))


def _instruction(data: ReportData, leg: Leg) -> Row:
    row, side = leg.trade.row, leg.side
    ref = row[f"{side}_ref"] if row[f"{side}_is_quote"] else data.ref_text(row[f"{side}_ref"])
    return (
        *_head(leg), *_amounts(leg, row["qty"], leg.value, leg.accrued), from_fixed(row["price"]),
        half_up(leg.accrued_pct, _ACCRUED_PLACES).normalize(), row["trade_id"], time_text(row["time"]),
        row[f"{side}_order_id"], ref, row[f"{side}_client_code"] or None,
    )  # fmt: skip


def _settlement(data: ReportData, selection: Selection) -> Iterator[Row]:
    found = _legs(data, uncancelled_trades(data, selection), selection.member)
    return (_instruction(data, leg) for leg in found if not leg.is_filtered)


def _filtered(data: ReportData, selection: Selection) -> Iterator[Row]:
    found = _legs(data, uncancelled_trades(data, selection), selection.member)
    return (_instruction(data, leg) for leg in found if leg.is_filtered)


def _withdrawn(data: ReportData, selection: Selection) -> Iterator[Row]:
    found = _legs(data, cancelled_trades(data, selection), selection.member)
    return (
        (*_instruction(data, leg), time_text(leg.trade.row["cancelled_at"]))
        for leg in found
        if not leg.is_filtered
    )


def _aggregates(data: ReportData, selection: Selection) -> Iterator[Row]:
    found = _legs(data, uncancelled_trades(data, selection), selection.member)
    return (
        (*_head(one.first), *_amounts(one.first, one.qty, one.value, one.accrued), one.trades)
        for one in aggregates(leg for leg in found if not leg.is_filtered)
    )


def _fees(data: ReportData, selection: Selection) -> Iterator[Row]:
    """A row for each side, so that each can be given its own."""
    for terms in settings_of(data).distributions:
        for fee in distributions.fees(data, selection, terms) if selection.isin in (None, terms.isin) else ():
            amounts = [shown(one, fee.currency) for one in (fee.value, fee.commission, fee.rebate)]
            sides = (
                (fee.distributor, "distributor", terms.organizer),
                (terms.organizer, "organizer", fee.distributor),
            )
            for (member, role, other), sign in zip(sides, (1, -1), strict=True):
                yield (
                    FILE_VERSION, terms.isin, terms.first_day, terms.last_day, member, role, other,
                    fee.currency, fee.trades, fee.qty, *amounts,
                    shown(sign * (fee.commission + fee.rebate), fee.currency),
                    distributions.has_ended(terms, data.today),
                )  # fmt: skip


def _mistrades(data: ReportData, selection: Selection) -> Iterator[Row]:
    last = {entry.change.mistrade.request: entry for entry in data.entries if entry.change.mistrade}
    for number, request in data.state.mistrades.items():
        received, entry = to_ns(request.received), last[number]
        decided = (
            (time_text(entry.time), None if selection.member else entry.who)
            if request.decision
            else (None, None)
        )
        for one in request.trades if selection.has_day(day_of(received)) else ():
            if selection.isin in (None, one.isin):
                yield (
                    number, time_text(received), request.member, request.kind, request.fee_due, one.isin,
                    one.trade_id, one.price, one.qty, one.method, one.theoretical, one.deviation_pct,
                    one.threshold_pct, request.loss_euro, one.verdict, request.decision, *decided,
                    {"request": list(request.working), "trade": list(one.working)},
                )  # fmt: skip


REPORTS = (
    Report(
        "settlement",
        "Each side of each trade: countervalue, accrued interest, settlement date, segment and counterparty.",
        _INSTRUCTION,
        _settlement,
    ),
    Report(
        "settlement-filtered",
        "The trades of members with themselves that they have asked to keep out of settlement.",
        _INSTRUCTION,
        _filtered,
    ),
    Report(
        "settlement-cancellations",
        "The instructions to withdraw, by the day on which their trades were cancelled.",
        (*_INSTRUCTION, "cancelled_at"),
        _withdrawn,
    ),
    Report(
        "aggregates",
        "Each day's totals by member, instrument, counterparty and side.",
        (*_HEAD, *_AMOUNTS, "trades"),
        _aggregates,
    ),
    Report(
        "distribution-fees",
        "What the organizer of each distribution owes each distributor.",
        (
            "version", "isin", "first_day", "last_day", "member", "role", "counterparty", "currency",
            "trades", "qty", "clean_value", "commission", "rebate", "receivable", "final",
        ),
        _fees,
    ),
    Report(
        "mistrades",
        "Each request to cancel trades, with its working and the operator's decision.",
        (
            "request", "received", "member", "kind", "fee_due", "isin", "trade_id", "price", "qty", "method",
            "theoretical", "deviation_pct", "threshold_pct", "loss_euro", "verdict", "decision", "decided",
            "who", "working",
        ),
        _mistrades,
    ),
)  # fmt: skip
