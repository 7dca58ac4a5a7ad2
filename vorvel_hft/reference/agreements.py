"""Who may hold which market making agreement, and the notice to leave one (Book 2, arts. 2, 3, 6 and 8)."""

from collections.abc import Iterable, Mapping

from vorvel_hft.reference.data import Agreement
from vorvel_hft.reference.fields import FieldError
from vorvel_hft.reference.instrument import LISTINGS_MAX, Instrument
from vorvel_hft.reference.model import Member, check_liquidity_provider

_EXIT_NOTICE_DAYS = {"italy": 7, "abroad": 15, "none": 30}  # Book 2, art. 8


def check_agreement(
    agreement: Agreement, instrument: Instrument, members: Mapping[str, Member], others: Iterable[Agreement]
) -> None:
    """Raises FieldError, with the article, if the member may not hold this agreement.

    The members are by code. The others are the agreements already made, on this instrument or on any.
    """
    check_liquidity_provider("member", agreement.member, members)
    _check_terms(agreement, instrument)
    # The instrument's own lists have no dates, so they hold throughout.
    holders = instrument.listed
    for other in others:
        if other is agreement or other.instrument_key != instrument.key or not other.overlaps(agreement):
            continue
        if other.member == agreement.member:
            problem = f"{other.member} already has an agreement on {instrument.isin} on some of these days"
            raise FieldError("member", f"{problem} (Book 2, art. 8); end one before the other starts")
        holders[other.member] = other.role == "specialist" or holders.get(other.member, False)
    if holders.pop(agreement.member, False) and agreement.role != "specialist":
        problem = f"{agreement.member} is among the specialists of {instrument.isin}; give it the same role"
        raise FieldError("role", problem)
    _check_company(agreement, instrument, holders)


def exit_notice_days(instrument: Instrument) -> int:
    """Calendar days from the Notice to the end of the obligations."""
    return _EXIT_NOTICE_DAYS[instrument.listed_elsewhere]


def _check_terms(agreement: Agreement, instrument: Instrument) -> None:
    if instrument.segment in ("auction", "rfq"):
        problem = f"the agreements of Book 2, art. 8 do not reach the {instrument.segment} segment"
        raise FieldError("segment", f"{problem}; name the member among the instrument's market_makers")
    if instrument.is_share and agreement.role == "specialist":
        raise FieldError("role", "a share has no specialist (Book 2, art. 2); make it a market_maker")
    if instrument.is_share and agreement.kind != "mifid":
        raise FieldError("kind", "on a share the obligations are two-sided (Book 2, art. 6); choose mifid")
    if instrument.is_rfe_instrument and agreement.role != "specialist":
        problem = "an RFE instrument has one specialist and no market maker (Book 2, art. 3)"
        raise FieldError("role", f"{problem}; make it the specialist, or remove it")
    if agreement.kind == "voluntary" and not instrument.is_rfe_instrument:
        problem = "the voluntary agreement is for the specialist of an RFE instrument (Book 2, art. 8)"
        raise FieldError("kind", f"{problem}; choose mifid or bid_only")


def _check_company(agreement: Agreement, instrument: Instrument, holders: Mapping[str, bool]) -> None:
    """The holders are the other members on the instrument at the time, and whether each is a specialist."""
    is_specialist = agreement.role == "specialist"
    if instrument.is_rfe_instrument and any(holders.values()):
        rival = next(code for code, specialist in holders.items() if specialist)
        problem = f"an RFE instrument has a single specialist (Book 2, art. 3), and {rival} is that"
        raise FieldError("member", f"{problem}; end its term first")
    if instrument.is_branded and not instrument.issuer_consent:
        for code, specialist in holders.items():
            if specialist != is_specialist:
                problem = (
                    f"{code} is a {'specialist' if specialist else 'market maker'} of {instrument.isin}, and "
                    "a branded security with a specialist is closed to market makers (Book 2, art. 3)"
                )
                raise FieldError("role", f"{problem}; set issuer_consent if the issuer allows them")
    if len(holders) >= LISTINGS_MAX:
        problem = f"{instrument.isin} already has {LISTINGS_MAX} liquidity providers; end an agreement first"
        raise FieldError("member", problem)
