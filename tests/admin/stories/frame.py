"""An action's story has its own instrument. It acts, and returns a check of the lasting effect."""

from datetime import date
from functools import partial

from tests.support import small_venue
from tests.support.operator import made_up_isin
from tests.support.shorthand import buy, sell
from vorvel_hft.venue.config import hash_password
from vorvel_hft.wire.messages import Fill

# Today is in the sixth period of a share that was listed in Gate 3.
LISTING_DAY, AUCTION_DAY, TODAY = date(2025, 10, 1), date(2026, 8, 21), date(2026, 8, 24)
SHARE, ETP = small_venue.INSTRUMENTS[1], small_venue.INSTRUMENTS[2] | {"market_makers": []}
SPARE_MEMBERS = [{"member": name, "role": "order_flow_provider"} for name in ("KILLED", "FREED", "REKEYED")]
MEMBERS = small_venue.MEMBERS + SPARE_MEMBERS
HASH = hash_password(small_venue.PASSWORD, cheap=True)  # once: another salt would change the files
SESSIONS = [{"name": one["member"], "member": one["member"], "password_hash": HASH} for one in MEMBERS]

STORIES = {}
INSTRUMENTS = []


class Own:
    """A story's instrument."""

    def __init__(self, terms):
        self.id = len(INSTRUMENTS) + 1
        self.isin = made_up_isin(self.id)
        self.terms = terms | {"isin": self.isin}
        INSTRUMENTS.append(self.terms)

    def buy(self, ref, qty=10, price=None, order=buy, **more):
        return order(ref, qty, price or self.terms["reference_price"], instrument=self.id, **more)

    def sell(self, *terms, **more):
        return self.buy(*terms, order=sell, **more)

    def trade(self, operator):
        operator.says(self.sell("sold"), session="BROKER2")
        buyer = operator.member()
        return next(one for one in buyer.ask(self.buy("bought")) + buyer.news() if isinstance(one, Fill))


def story(terms=SHARE):
    """The function has its action's name, and `do` takes that action."""

    def register(function):
        STORIES[function.__name__] = tell = partial(function, Own(terms))
        return tell

    return register


def notices(operator, own):
    return [row["text"] for row in operator.show("show_notices", limit=1000) if row["isin"] == own.isin]
