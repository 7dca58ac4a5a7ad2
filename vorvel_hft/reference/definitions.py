"""Turns members and instruments into the journalled commands that define them."""

from collections.abc import Mapping
from decimal import Decimal

from vorvel_hft.reference import guide
from vorvel_hft.reference.calendar import SECOND_NS
from vorvel_hft.reference.fields import fits_wire
from vorvel_hft.reference.instrument import Instrument
from vorvel_hft.reference.model import MEMBER_CODE_LENGTH_MAX, MarketSettings, Member
from vorvel_hft.wire.codec import SCALE, to_fixed
from vorvel_hft.wire.internal import DefineInstrument, DefineInstrumentListing, DefineMember, Role
from vorvel_hft.wire.messages import Segment

_MILLISECOND_NS = 10**6


def wire_code(code: str, number: int) -> str:
    """A scenario takes codes that the protocol cannot hold. Such a member goes by its number."""
    return code if fits_wire(code, MEMBER_CODE_LENGTH_MAX) else f"<member {number}>"


def define_member(
    member: Member, number: int, numbers_by_code: Mapping[str, int], orders_max: int
) -> DefineMember:
    return DefineMember(
        member=number,
        code=wire_code(member.member, number),
        role=Role[member.role.upper()],
        gold=member.gold,
        preferred_lp=0 if member.preferred_lp is None else numbers_by_code[member.preferred_lp],
        orders_max=orders_max,
    )


def define_instrument(
    instrument: Instrument, id: int, numbers_by_code: Mapping[str, int], settings: MarketSettings
) -> DefineInstrument:
    halt_seconds, rfe_timeout_ms = {
        "bonds": (settings.bond_halt_seconds, settings.equity_rfe_timeout_ms),
        "equities": (settings.equity_halt_seconds, settings.equity_rfe_timeout_ms),
        "certificates": (settings.certificate_halt_seconds, settings.certificate_rfe_timeout_ms),
    }.get(instrument.segment, (Decimal(0), Decimal(0)))
    return DefineInstrument(
        instrument=id,
        isin=instrument.isin,
        segment=Segment[instrument.segment.upper()],
        macro_class=instrument.macro_class,
        rfe_instrument=instrument.is_rfe_instrument,
        own_account_open=_is_own_account_open(instrument),
        lot=instrument.lot,
        reference_price=to_fixed(instrument.reference_price),
        halt_ns=to_fixed(halt_seconds) * SECOND_NS // SCALE,
        rfe_timeout_ns=to_fixed(rfe_timeout_ms) * _MILLISECOND_NS // SCALE,
        rfq_request_ns=to_fixed(settings.rfq_request_seconds) * SECOND_NS // SCALE,
        rfq_answer_ns=to_fixed(settings.rfq_answer_seconds) * SECOND_NS // SCALE,
        reference_quotes_max=settings.reference_quotes_max,
        reference_quotes_min=settings.reference_quotes_min,
        listings=tuple(
            DefineInstrumentListing(member=numbers_by_code[code], specialist=specialist)
            for code, specialist in instrument.listed.items()
        ),
    )


def _is_own_account_open(instrument: Instrument) -> bool:
    """Whether every order flow provider may act on its own account (Book 2, art. 2)."""
    if instrument.segment == "bonds":
        classes = guide.for_class(guide.editions(), "bonds", instrument.macro_class).bonds.classes
        return classes[instrument.macro_class].own_account_open
    return instrument.segment in ("certificates", "auction", "rfq")
