"""A deep book's cumulative depth and bookmarks change no event. A freshly restored engine has neither."""

from collections import Counter
from decimal import Decimal
from random import Random

import pytest

from tests.support import small_venue
from tests.support.bare_engine import Market, new_engine
from tests.support.shorthand import (
    BROKER1,
    BROKER2,
    CERTIFICATE,
    ETP,
    MAKER,
    PRICES,
    SPECIALIST,
    brief,
    buy,
    cancel,
    decoded,
    sell,
)
from vorvel_hft.reference import Member, define_member
from vorvel_hft.wire import messages as m

POOL = 200
LEVELS = 24


class Deep:
    """Keeps sellers at many prices, half of them at one, and sends buyers that stop near a provider."""

    def __init__(self, seed, instrument):
        self.random, self.instrument = Random(seed), instrument
        self.market = Market(orders_max=POOL)
        loyal = Member(**small_venue.MEMBERS[BROKER2 - 1], preferred_lp="SPECIALIST1")
        self.market.control(define_member(loyal, BROKER2, {"SPECIALIST1": SPECIALIST}, POOL))

    def price(self, level):
        return PRICES[self.instrument] + Decimal(level) / 100

    def qty_at_a_provider(self, book):
        """About what is ahead of one of the first providers' entries, or of the book's end."""
        stops = [place for place, row in enumerate(book) if row[2] >= SPECIALIST][:2]
        ahead = book[: self.random.choice([*stops, len(book)])]
        return max(
            sum(row[1] for row in ahead if row[2] < SPECIALIST) + self.random.choice([0, *[1, 3] * 20]), 1
        )

    def command(self, ref):
        pick, id = self.random.choice, self.instrument
        book = self.market.engine.book(id, m.Side.SELL)
        seller = pick([BROKER1] * 8 + [MAKER] * 5 + [SPECIALIST]) if id == ETP else BROKER1
        level = pick([LEVELS - 2, self.random.randrange(0 if seller == BROKER1 else LEVELS - 4, LEVELS)])
        _, qty, owner, resting, _ = pick(book) if book else (0, 1, BROKER1, "", None)
        enough, top = self.qty_at_a_provider(book), self.price(LEVELS)
        quote = {
            "instrument": id,
            "bid": self.price(-1),
            "bid_qty": 1,
            "ask": self.price(level + 1),
            "ask_qty": 2,
        }
        if id == ETP:
            probes = [
                (10, pick([MAKER, SPECIALIST]), buy(ref, enough, top, id, validity=m.Validity.IOC)),
                (2, MAKER, m.Quote(**quote | {"ask": self.price(LEVELS - pick([2, 2, 5]))})),
                (3, MAKER, m.Quote(instrument=id, bid=top, bid_qty=enough + 1)),
                (4, BROKER2, buy(ref, pick([1, 2, 9]), top, id)),
                (0.3, BROKER1, m.MassCancel(instrument=id)),
            ][: 4 + (len(book) > 120)]
        else:
            quote |= pick(
                [{"ask": self.price(LEVELS - pick([0, 2, 2]))}] * 5 + [{"ask": None, "ask_qty": None}]
            )
            probes = [
                (10, BROKER2, buy("fok", enough + pick([0, 99]), top, id, validity=m.Validity.FOK)),
                (8, BROKER2, cancel("fok", id)),
                (3, SPECIALIST, m.Quote(**quote, rfe=pick([m.RfeFlag.OFF, *[m.RfeFlag.VALIDATE] * 4]))),
            ]
        weighted = [
            (30 if len(book) < 130 else 0, seller, sell(ref, pick([1, 2, 3]), self.price(level), id)),
            (6, owner, cancel(resting or "none", id)),
            (4, owner, m.Modify(instrument=id, ref=resting or "none", qty=qty + pick([-1, 1]))),
            *probes,
        ]
        return self.random.choices(weighted, [row[0] for row in weighted])[0][1:]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("instrument", "stop"), [(ETP, "would_cross_lp"), (CERTIFICATE, "staged")])
def test_every_command_gives_what_it_gives_an_engine_that_has_just_been_restored(instrument, stop, seed):
    deep, words = Deep(seed, instrument), Counter()
    market = deep.market
    for number in range(1200):
        session, command = deep.command(str(number))
        arguments = (market.frame(session, command), market.now, session)
        plain = new_engine(orders_max=POOL)
        plain.restore([market.engine.snapshot()])
        events = market.engine.execute(*arguments)
        assert events == plain.execute(*arguments)
        market.engine.check()
        words.update(word for event in decoded(events) for word in brief(event).split())
    assert min(words[stop], words["fill"]) > 50
