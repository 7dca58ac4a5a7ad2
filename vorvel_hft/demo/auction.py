"""The demo's auction. A book is frozen for 15 minutes, so an earlier run of the venue collects its orders."""

import random
from dataclasses import dataclass, field
from pathlib import Path

from vorvel_hft.admin.client import ask
from vorvel_hft.client import Client, Fill, InstrumentInfo, Side, Validity
from vorvel_hft.demo import market
from vorvel_hft.demo.market import AUCTION_SHARE
from vorvel_hft.errors import UserError
from vorvel_hft.venue.launch import launch

ORDERS_PER_SIDE = 4  # for each broker


@dataclass
class Auction:
    frozen: InstrumentInfo
    """With the indicative price, quantity and imbalance at which the book was left."""
    purchases: dict[int, Fill] = field(default_factory=dict)  # by trade id


def collect_orders(folder: Path, password: str) -> Auction:
    """Leaves the orders in the folder's journal. The buyers' and the sellers' limits overlap."""
    with launch(market.write_config(folder, password, market.COLLECTION_START)) as venue:
        for broker in market.BROKERS:
            with Client.connect(venue.address, broker, password) as client:
                for side, direction in (Side.BUY, 1), (Side.SELL, -1):
                    for number in range(ORDERS_PER_SIDE):
                        steps = direction * (random.randint(2, 4) - 2 * number)
                        price = AUCTION_SHARE.price + steps * AUCTION_SHARE.step
                        qty = random.randint(2, 12) * AUCTION_SHARE.size
                        client.order(AUCTION_SHARE.isin, side, qty, price, validity=Validity.AUCTION)
                frozen = client.instrument(AUCTION_SHARE.isin)
        _publish_notice(venue.endpoints.admin)
    return Auction(frozen)


def _publish_notice(admin_socket: str) -> None:
    """For the market page to show. It concerns a later day, so it changes nothing in the demo."""
    hours = {"day": "2026-03-12", "open": "09:00", "close": "13:00"}
    if error := ask(admin_socket, {"op": "set_auction_hours", "why": "the demo"} | hours).error:
        raise UserError(f"the demo's Notice was not published: {error}")
