"""Each event in an order's life, in the terms of Regulation (EU) 2017/580 (Book 2, art. 16)."""

from collections.abc import Iterator
from datetime import UTC, date
from decimal import Decimal
from typing import NamedTuple

from vorvel_hft.operations.state import State
from vorvel_hft.posttrade.life import Life
from vorvel_hft.posttrade.lives import Lives, Step
from vorvel_hft.posttrade.settings import PostTradeSettings
from vorvel_hft.posttrade.trades import Past, settings_of
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import SECOND_NS, day_of, from_ns
from vorvel_hft.surveillance.report_data import ReportData, Selection
from vorvel_hft.wire.messages import Capacity, Fill, OrderFlags, Side, Validity

_SIDES = {Side.BUY: "BUYI", Side.SELL: "SELL", None: None}
_CAPACITIES = {Capacity.AGENCY: "AOTC", Capacity.OWN_ACCOUNT: "DEAL", None: None}
_VALIDITIES = {
    Validity.DAY: "DAVY",
    Validity.AUCTION: "DAVY",
    Validity.IOC: "IOCV",
    Validity.FOK: "FOKV",
    Validity.GTD: "GTDV",
    Validity.GTT: "GTTV",
}


class OrderRecord(NamedTuple):
    time: str
    sequence: int
    member: str
    isin: str | None  # a refused command may name no instrument
    segment: str | None
    order_id: int | None
    ref: str
    event: str
    reason: str | None
    side: str | None
    price: Decimal | None
    initial_qty: int | None
    remaining_qty: int | None
    displayed_qty: int | None
    trade_id: int | None
    trade_price: Decimal | None
    trade_qty: int | None
    aggression: str | None
    trade_cancelled: bool | None
    order_type: str | None
    classification: str
    slot: int | None
    status: str | None
    validity: str | None
    valid_until: str | None
    restriction: str | None
    received: date | None
    priority_time: str | None
    member_lei: str | None
    session: str
    capacity: str | None
    liquidity_provision: bool
    dea: bool | None
    algo: bool | None
    client_code: int | None
    decision_code: int | None
    executor_code: int | None
    mic: str | None
    book: int | None
    currency: str | None
    price_notation: str | None
    qty_notation: str | None


def order_records(data: ReportData, selection: Selection) -> Iterator[OrderRecord]:
    records = _Records(data, settings_of(data))
    steps = Lives(data, selection).steps()
    return (records.of(step, sequence) for sequence, step in enumerate(steps, 1))


class _Records:
    def __init__(self, data: ReportData, settings: PostTradeSettings) -> None:
        self._data, self._settings, self._past = data, settings, Past(data)
        self._sessions = {number: name for name, number in data.state.session_numbers.items()}
        self._cancelled = {row[0] for row in data.query("SELECT trade_id FROM cancellations")}

    def of(self, step: Step, sequence: int) -> OrderRecord:
        logged, life, terms = step.logged, step.life, step.life.terms
        id, day = logged.message.instrument, day_of(logged.time)
        state = self._past.at(logged.time, id if step.event != "REMO" else 0)
        instrument = state.instrument(id) if 0 < id <= len(state.keys) else None
        member = (state.members.get(logged.member) or self._data.state.members[logged.member]).now
        fill = logged.message if isinstance(logged.message, Fill) else None
        flags, is_rfq = getattr(terms, "flags", None), life.kind.startswith("rfq")
        validity, valid_until = _validity(life, day)
        is_auction = instrument is not None and instrument.segment == "auction"
        notations = instrument and (("PERC", "NOML") if instrument.is_debt else ("MONE", "UNIT"))
        return OrderRecord(
            time=_utc(logged.time),
            sequence=sequence,
            member=logged.member,
            isin=instrument.isin if instrument else None,
            segment=instrument.segment if instrument else None,
            order_id=life.id,
            ref=life.ref if life.kind == "quote" else self._data.ref_text(life.ref),
            event=step.event,
            reason=step.reason,
            side=_SIDES.get(life.side),
            price=life.price,
            initial_qty=life.initial_qty,
            remaining_qty=life.open_qty,
            displayed_qty=life.open_qty and (0 if life.is_staged or is_rfq else life.open_qty),
            trade_id=fill.trade_id if fill else None,
            trade_price=fill.price if fill else None,
            trade_qty=fill.qty if fill else None,
            aggression=("AGRE" if fill.aggressor else "PASV") if fill and not is_auction else None,
            trade_cancelled=fill.trade_id in self._cancelled if fill else None,
            order_type=str(getattr(terms, "order_type", life.kind)),
            classification="LMTO",
            slot=life.slot,
            status=_status(life),
            validity=validity,
            valid_until=valid_until,
            restriction="VFAR" if is_auction else None,
            received=life.received,
            priority_time=_utc(life.priority_time) if life.priority_time and not is_rfq else None,
            member_lei=member.lei,
            session=self._sessions[logged.session],
            capacity="DEAL"
            if member.is_liquidity_provider
            else _CAPACITIES.get(getattr(terms, "capacity", None)),
            liquidity_provision=instrument is not None and _is_listed(state, instrument, logged.member, day),
            dea=None if flags is None else bool(flags & OrderFlags.DEA),
            algo=None if flags is None else bool(flags & OrderFlags.ALGO),
            client_code=getattr(terms, "client_code", 0) or None,
            decision_code=getattr(terms, "decision_code", 0) or None,
            executor_code=getattr(terms, "executor_code", 0) or None,
            mic=self._settings.mics.get(instrument.segment) if instrument else None,
            book=id if instrument else None,
            currency=instrument.currency if instrument else None,
            price_notation=notations[0] if notations else None,
            qty_notation=notations[1] if notations else None,
        )


def _is_listed(state: State, instrument: Instrument, member: str, day: date) -> bool:
    agreements = state.reference.agreements_on(instrument)
    return member in instrument.listed or any(
        one.member == member and one.is_in_force(day) for one in agreements
    )


def _status(life: Life) -> str | None:
    if not life.open_qty:
        return None
    if life.kind in ("quote", "rfq_answer"):
        return "INDI" if life.is_indicative else "FIRM"
    return "INAC" if life.is_staged else "ACTI"


def _validity(life: Life, day: date) -> tuple[str | None, str | None]:
    validity = Validity.DAY if life.kind == "quote" else getattr(life.terms, "validity", None)
    if life.expires:
        return "GTTV", _utc(life.expires)
    if validity is None:
        return None, None
    code = _VALIDITIES.get(validity)
    if validity == Validity.GTT:
        return code, _utc(life.terms.expire_time) if (life.terms.expire_time or 0) > 0 else None
    until = life.terms.expire_date if validity == Validity.GTD else day if code == "DAVY" else None
    return code, until.isoformat() if until else None


def _utc(time_ns: int) -> str:
    """The regulation wants UTC, where the other reports give Rome's time."""
    return f"{from_ns(time_ns).astimezone(UTC):%Y-%m-%dT%H:%M:%S}.{time_ns % SECOND_NS:09}Z"
