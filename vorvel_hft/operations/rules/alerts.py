"""What the operator tells supervision. It is kept in the ledger, and changes nothing in the market."""

from vorvel_hft.errors import UserError
from vorvel_hft.operations import actions
from vorvel_hft.operations.case import Case
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change, OutsidePrice
from vorvel_hft.reference.fields import PRICE_MAX, QTY_MAX, SMALLEST, check_decimal, check_integer, check_text
from vorvel_hft.reference.parameters import FACE_VALUE
from vorvel_hft.wire.codec import from_fixed, to_fixed


def acknowledge(action: actions.Acknowledge, case: Case) -> Change:
    id = action.alert.upper()
    if id in case.state.acknowledged:
        raise Refusal(f"alert {id} has already been acknowledged")
    try:
        is_known = case.world.has_alert(id)
    except UserError as error:
        raise Refusal(str(error)) from None
    if not is_known:
        raise Refusal(f'there is no alert "{action.alert}"; take its id from vorvel report alerts')
    return Change(acknowledged=id)


def record_outside_price(action: actions.RecordOutsidePrice, case: Case) -> Change:
    bond = case.trading(action.isin, action.segment or "bonds").now
    if bond.segment != "bonds":
        raise Refusal("Book 2, art. 24 is about convertible bonds and minibonds; name one of those")
    check_text("venue", action.venue)
    check_decimal("price", action.price, SMALLEST, PRICE_MAX)
    check_integer("qty", action.qty, 1, QTY_MAX)
    units, euros = case.state.reference.rate(bond.currency, case.today).as_integer_ratio()
    info = case.listed(bond).info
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
