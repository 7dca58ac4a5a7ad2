"""The client's methods for orders, on the continuous segments and in the Equity Auction."""

import datetime
from typing import Unpack, cast

from vorvel_hft.client.core import Core
from vorvel_hft.client.prices import Price, to_optional_decimal
from vorvel_hft.client.values import Instrument, Origin
from vorvel_hft.wire.messages import (
    Cancel,
    Capacity,
    Modify,
    NewOrder,
    OrderReport,
    OrderType,
    QtyKind,
    Side,
    Validity,
)


class Orders(Core):
    async def order(
        self,
        instrument: Instrument,
        side: Side,
        qty: int,
        price: Price | None = None,
        *,
        ref: str = "",
        order_type: OrderType = OrderType.LIMIT,
        validity: Validity = Validity.DAY,
        expire_date: datetime.date | None = None,
        expire_time: int | None = None,
        capacity: Capacity = Capacity.AGENCY,
        **origin: Unpack[Origin],
    ) -> OrderReport:
        """Enters an order, and returns its acceptance. Its fills follow in `reports`.

        An auction share takes only the validities AUCTION and GTD.
        """
        command = NewOrder(
            price=to_optional_decimal(price),
            instrument=await self._directory.book_id(instrument),
            ref=ref or next(self._refs),
            side=side,
            qty=qty,
            order_type=order_type,
            validity=validity,
            expire_date=expire_date,
            expire_time=expire_time,
            capacity=capacity,
            **origin,
        )
        return cast(OrderReport, await self._answer(command))

    async def modify(
        self,
        instrument: Instrument,
        ref: str,
        *,
        price: Price | None = None,
        qty: int | None = None,
        open_qty: int | None = None,
    ) -> OrderReport:
        """Changes a live order. `qty` is its new total, fills included; `open_qty` its new unfilled part."""
        if qty is not None and open_qty is not None:
            raise ValueError("give qty or open_qty, not both")
        command = Modify(
            price=to_optional_decimal(price),
            instrument=await self._directory.book_id(instrument),
            ref=ref,
            qty=qty if open_qty is None else open_qty,
            qty_kind=QtyKind.TOTAL if open_qty is None else QtyKind.OPEN,
        )
        return cast(OrderReport, await self._answer(command))

    async def cancel(self, instrument: Instrument, ref: str) -> OrderReport:
        """Cancels a live order of any of the member's sessions."""
        command = Cancel(instrument=await self._directory.book_id(instrument), ref=ref)
        return cast(OrderReport, await self._answer(command))
