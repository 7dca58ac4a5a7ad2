"""What the operator tells supervision. It is kept in the ledger, and changes nothing in the market."""

from vorvel_hft.errors import UserError
from vorvel_hft.operations import actions
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change, OutsidePrice
from vorvel_hft.reference.fields import PRICE_MAX, QTY_MAX, SMALLEST, check_decimal, check_integer, check_text
from vorvel_hft.reference.parameters import FACE_VALUE
from vorvel_hft.wire.codec import from_fixed, to_fixed


def acknowledge(action: actions.Acknowledge, context: Context) -> Change:
    id = action.alert.upper()
    if id in context.state.acknowledged:
        raise Refusal(f"alert {id} has already been acknowledged")
    try:
        is_known = context.environment.has_alert(id)
    except UserError as error:
        raise Refusal(str(error)) from None
    if not is_known:
        raise Refusal(f'there is no alert "{action.alert}"; take its id from vorvel report alerts')
    return Change(acknowledged=id)


def record_outside_price(action: actions.RecordOutsidePrice, context: Context) -> Change:
    bond = context.trading(action.isin, action.segment or "bonds").now
    if bond.segment != "bonds":
        raise Refusal("Book 2, art. 24 is about convertible bonds and minibonds; name one of those")
    check_text("venue", action.venue)
    check_decimal("price", action.price, SMALLEST, PRICE_MAX)
    check_integer("qty", action.qty, 1, QTY_MAX)
    units, euros = context.state.reference.rate(bond.currency, context.today).as_integer_ratio()
    info = context.listed(bond).info
    seen = OutsidePrice(
        key=bond.key,
        venue=action.venue,
        price=action.price,
        qty=action.qty,
        value_euro=from_fixed(to_fixed(action.price) * action.qty * euros // (units * FACE_VALUE)),
        low=info.low,
        high=info.high,
    )
    return Change(outside_price=seen)
