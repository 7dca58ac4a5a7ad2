"""Reference data, and the rules that run once a day."""

from vorvel_hft.reference.definitions import define_instrument, define_member
from vorvel_hft.reference.fields import FieldError
from vorvel_hft.reference.instrument import Instrument
from vorvel_hft.reference.model import (
    MarketSettings,
    Member,
    check_listings,
    check_member_code,
    check_preferred_lp,
)
from vorvel_hft.reference.planner import Planner

__all__ = [
    "FieldError",
    "Instrument",
    "MarketSettings",
    "Member",
    "Planner",
    "check_listings",
    "check_member_code",
    "check_preferred_lp",
    "define_instrument",
    "define_member",
]
