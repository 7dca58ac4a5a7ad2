"""Well-formed trading for the targets to start from: every command, with the session that sends it."""

from dataclasses import replace
from decimal import Decimal

from tests.support.bare_engine import BROKER1_AGAIN, START, TODAY, Market
from tests.support.rfq_listing import ON_REQUEST, rfq_listing
from tests.support.shorthand import (
    BOND,
    BROKER1,
    BROKER2,
    CERTIFICATE,
    MAKER,
    RFE_ETP,
    SECOND,
    SHARE,
    SPECIALIST,
    buy,
    cancel,
    flagged_quote,
    mass_quote,
    quote,
    request_for_quotes,
    sell,
    validation,
)
from vorvel_hft.market._engine import first_id
from vorvel_hft.wire import messages as m

FIRST_ID = first_id(1, 0) + 1

STORIES = [
    [
        (SPECIALIST, mass_quote(BOND, SHARE, CERTIFICATE)),
        (MAKER, quote(BOND, slot=1)),
        (BROKER1, buy("a", price="99.95", validity=m.Validity.GTD, expire_date=TODAY)),
        (
            BROKER1,
            buy("b", price="9.95", instrument=SHARE, validity=m.Validity.GTT, expire_time=START + SECOND),
        ),
        (BROKER1_AGAIN, m.Modify(instrument=BOND, ref="a", price=Decimal("99.96"), qty=20)),
        (BROKER2, sell("c", qty=5, price="99.9", validity=m.Validity.FOK)),
        (
            BROKER2,
            m.NewOrder(instrument=SHARE, ref="d", side=m.Side.BUY, qty=5, order_type=m.OrderType.MARKET),
        ),
        (BROKER1, m.Download()),
        (BROKER1, cancel("a")),
        (SPECIALIST, m.CancelQuote(instrument=SHARE)),
        (BROKER1, m.MassCancel()),
    ],
    [
        (SPECIALIST, flagged_quote()),
        (BROKER1, buy("a", instrument=RFE_ETP)),
        (BROKER2, sell("b", instrument=RFE_ETP)),
        (SPECIALIST, validation()),
        (BROKER2, buy("c", qty=200, instrument=RFE_ETP)),
        (BROKER2, m.InstrumentRequest()),
    ],
    [
        (BROKER1, replace(request_for_quotes("SPECIALIST1", "MAKER1", instrument=ON_REQUEST), qty=10**6)),
        (MAKER, m.RfqAnswer(instrument=ON_REQUEST, rfq_id=FIRST_ID, bid=Decimal(99), ask=Decimal(100))),
        (SPECIALIST, m.RfqWithdraw(instrument=ON_REQUEST, rfq_id=FIRST_ID, decline=True)),
        (MAKER, m.Download()),
        (BROKER1, m.RfqAccept(instrument=ON_REQUEST, ref="r", answer_id=FIRST_ID + 1, side=m.Side.BUY)),
        (BROKER1, replace(request_for_quotes("MAKER1", instrument=ON_REQUEST, ref="s"), qty=10**6)),
        (BROKER1, m.RfqCancel(instrument=ON_REQUEST, ref="s")),
    ],
]


def told(story):
    """A market that has been through the story, and its events."""
    market, events = Market(), []
    for command in rfq_listing():
        market.control(command)
    for session, command in story:
        events += market.settle() + market.send(session, command)
    return market, events + market.settle()
