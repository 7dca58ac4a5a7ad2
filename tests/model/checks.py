"""The entry checks on validity, quantity and price (Book 2, art. 16 and 19)."""

from datetime import timedelta

from . import tables
from .prices import within


class RefusedError(Exception):
    """The market refuses a command. Its one argument is the reason."""


def require(condition, reason):
    if not condition:
        raise RefusedError(reason)


def check_validity(instrument, order, now):
    require(order.tif in tables.VALIDITIES[instrument.segment], "invalid_validity")
    if order.tif == "gtd":
        last_day = instrument.today + timedelta(days=tables.GTD_MAX_DAYS)
        require(order.expire and instrument.today <= order.expire <= last_day, "invalid_validity")
    if order.tif == "gtt":
        require(order.expire and now < order.expire <= instrument.close, "invalid_validity")


def check_lot(instrument, qty):
    require(qty > 0 and qty % instrument.lot == 0, "invalid_quantity")


def check_quantity(instrument, qty):
    check_lot(instrument, qty)
    require(qty <= instrument.max_qty, "max_quantity")


def check_value(instrument, price, qty):
    require(instrument.value(price, qty) <= instrument.max_value, "max_value")


def check_quantity_and_price(instrument, entry):
    check_quantity(instrument, entry.open_qty)
    require(entry.price > 0 and entry.price % instrument.tick(entry.price) == 0, "invalid_tick")
    require(within(entry.price, instrument.static_price, instrument.limit1_pct), "price_limit")
    check_value(instrument, entry.price, entry.open_qty)


def check_lp_meets_no_lp(instrument, book, incoming):
    """Book 2, art. 3."""
    if instrument.segment == "equities" and incoming.member.is_lp:
        qty_ahead = 0
        for resting in book.reached_by(incoming):
            require(qty_ahead >= incoming.open_qty or not resting.member.is_lp, "would_cross_lp")
            qty_ahead += resting.open_qty
