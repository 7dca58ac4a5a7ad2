"""Actions for surveillance. They are recorded in the ledger, and change nothing in the market."""

from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from vorvel_hft.errors import UserError
from vorvel_hft.operations.actions.base import Action, Name, OnInstrument
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change, OutsidePrice
from vorvel_hft.reference.fields import PRICE_MAX, QTY_MAX, SMALLEST, check_decimal, check_integer, check_text
from vorvel_hft.reference.parameters import FACE_VALUE
from vorvel_hft.wire.codec import from_fixed, to_fixed


class Acknowledge(Action, frozen=True, kw_only=True, tag="acknowledge"):
    """Acknowledge an alert. `vorvel report alerts` then shows who did, and why."""

    alert: Annotated[Name, Meta(description="Its id, as that report gives it.")]

    def decide(self, context: Context) -> Change:
        id = self.alert.upper()
        if id in context.state.acknowledged:
            raise Refusal(f"alert {id} has already been acknowledged")
        try:
            is_known = context.environment.has_alert(id)
        except UserError as error:
            raise Refusal(str(error)) from None
        if not is_known:
            raise Refusal(f'there is no alert "{self.alert}"; take its id from vorvel report alerts')
        return Change(acknowledged=id)


class RecordOutsidePrice(OnInstrument, frozen=True, kw_only=True, tag="record_outside_price"):
    """Record a bond's trade on another venue, for an alert if it is far from our prices (Book 2, art. 24)."""

    venue: Annotated[Name, Meta(description="Where it traded.")]
    price: Annotated[Decimal, Meta(description="The trade's price.")]
    qty: Annotated[int, Meta(description="Its nominal quantity.")]

    def decide(self, context: Context) -> Change:
        bond = context.trading(self.isin, self.segment or "bonds").now
        if bond.segment != "bonds":
            raise Refusal("Book 2, art. 24 is about convertible bonds and minibonds; name one of those")
        check_text("venue", self.venue)
        check_decimal("price", self.price, SMALLEST, PRICE_MAX)
        check_integer("qty", self.qty, 1, QTY_MAX)
        units, euros = context.state.reference.rate(bond.currency, context.today).as_integer_ratio()
        info = context.listed(bond).info
        seen = OutsidePrice(
            key=bond.key,
            venue=self.venue,
            price=self.price,
            qty=self.qty,
            value_euro=from_fixed(to_fixed(self.price) * self.qty * euros // (units * FACE_VALUE)),
            low=info.low,
            high=info.high,
        )
        return Change(outside_price=seen)
