"""The words of Notices, and how any text is fitted into a journalled command."""

import json
from collections.abc import Iterator
from decimal import Decimal

from vorvel_hft.operations.records import Notice, Scoped
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import from_ns
from vorvel_hft.reference.data import Agreement
from vorvel_hft.wire.internal import Trade

NAME_BYTES, REMARK_BYTES = 32, 400

CUT = "..."
_KINDS = {"mifid": "MiFID 2", "bid_only": "bid-only", "voluntary": "voluntary bid-offer"}
_SETTLEMENT = {
    "domestic_ccp": "domestic, with a central counterparty",
    "domestic": "domestic, with no central counterparty",
    "domestic_manual": "domestic and manual",
    "icsd_ccp": "through an ICSD, with a central counterparty",
    "icsd_manual": "through an ICSD, and manual",
}
# Each parameter whose change gets a Notice: its name for the public, and its unit.
PARAMETERS = {
    "tick": ("the tick", ""),
    "lot": ("the lot", ""),
    "limit1_pct": ("Limit 1", "%"),
    "limit2_pct": ("Limit 2", "%"),
    "limits_off": ("the price limits", ""),
    "max_qty": ("the maximum quantity", ""),
    "max_value": ("the maximum countervalue", ""),
    "open": ("the open", ""),
    "close": ("the close", ""),
    "rfe": ("the RFE Instrument Flag", ""),
    "listed_from": ("the first trading day", ""),
}


def on_wire(text: str, bytes_max: int) -> str:
    """Escaped as in JSON, and cut between characters if it is too long. The ledger keeps all of it."""
    pieces = [c if " " <= c <= "~" and c != "\\" else _escape(c) for c in text[: bytes_max + 1]]
    if (size := sum(map(len, pieces))) <= bytes_max:
        return "".join(pieces)
    while size + len(CUT) > bytes_max:
        size -= len(pieces.pop())
    return "".join(pieces) + CUT


def _escape(character: str) -> str:
    return "\\u007f" if character == "\x7f" else json.dumps(character)[1:-1]


def name_of(scope: Scoped) -> str:
    return scope.isin or (f"the {scope.segment} segment" if scope.segment else "the whole market")


def scope_of(instrument: Instrument) -> Scoped:
    return Scoped(isin=instrument.isin, segment=instrument.segment)


def notice(kind: str, scope: Scoped, text: str) -> Notice:
    """The text follows the name of what it concerns."""
    name = name_of(scope)
    key = (scope.isin, scope.segment) if scope.isin and scope.segment else None
    return Notice(kind=kind, key=key, text=f"{name if key else name.capitalize()} {text}.")


def admission(instrument: Instrument) -> Notice:
    start = f" from {instrument.listed_from}" if instrument.listed_from else ""
    sentences = f"is admitted to the {instrument.segment} segment{start}", *_admission_terms(instrument)
    return notice("admission", scope_of(instrument), ". ".join(sentences))


def _admission_terms(instrument: Instrument) -> Iterator[str]:
    if instrument.coupon_pct:
        yield "Accrued interest is added to its price (Book 2, art. 12)"
    if instrument.segment == "auction":
        price = f"{_number(instrument.reference_price)} {instrument.currency}"
        threshold = f" and a Reference Threshold of {_number(instrument.threshold_pct)}%"
        gate = f"It starts in Gate {instrument.gate}, with an Initial Reference Price of {price}"
        yield gate + threshold * (instrument.gate == 2)
        providers = f"Its liquidity providers: {', '.join(instrument.listed) or 'none'}"
        yield f"{providers} (Equity Auction Book 2, art. 7)"
    elif instrument.settlement_segment:
        yield f"Its settlement is {_SETTLEMENT[instrument.settlement_segment]} (Book 2, art. 13)"


def trade_cancelled(instrument: Instrument, trade: Trade) -> Notice:
    article = "Equity Auction Book 2, art. 26" if instrument.segment == "auction" else "Book 2, art. 22"
    terms = f"{trade.qty} at {trade.price:f}, {from_ns(trade.time):%Y-%m-%d %H:%M:%S}"
    text = f"has trade {trade.trade_id} cancelled: {terms} ({article})"
    return notice("trade_cancelled", scope_of(instrument), text)


def agreement_notice(agreement: Agreement, *, withdrawn: bool = False) -> Notice:
    holder = f"{agreement.member} as {agreement.role.replace('_', ' ')}"
    days = f" from {agreement.start}" * bool(agreement.start) + f" until {agreement.end}" * bool(
        agreement.end
    )
    terms = f"{holder} under the {_KINDS[agreement.kind]} agreement{days} (Book 2, art. 8)"
    scope = Scoped(isin=agreement.isin, segment=agreement.segment)
    return notice("agreement", scope, f"no longer has {terms}" if withdrawn else f"has {terms}")


def parameters_notice(scope: Scoped, values: dict[str, object]) -> Notice:
    terms = "; ".join(_parameter(field, value) for field, value in values.items())
    return notice("parameters", scope, f"has new trading parameters: {terms} (Book 2, arts. 16 and 19)")


def _parameter(field: str, value: object) -> str:
    name, unit = PARAMETERS[field]
    if field == "limits_off":
        return f"{name} are {'off' if value else 'on'}"
    if isinstance(value, bool):
        return f"{name} is {'on' if value else 'off'}"
    if value is None:
        return f"{name} is {'no longer set' if field == 'listed_from' else 'as in the Trading Guide'}"
    return f"{name} is {_number(value) if isinstance(value, int | Decimal) else value}{unit}"


def _number(value: int | Decimal) -> str:
    return f"{Decimal(value).normalize():,f}"
