"""Prefetching, which runs only in a large market, follows the links of any command and changes nothing."""

import dataclasses

from bench.scale import Books
from tests.support.random_mix import Mix

ORDERS = 70_000


def test_a_prefetching_market_keeps_its_invariants_through_whole_batches_and_senseless_commands():
    books, mix = Books(instruments=5, orders=ORDERS), Mix(seed=1)
    books.play_checked(next(books.rounds(5000)))
    books.check_unchanged()
    engine = books.engine
    for seq in range(2 * ORDERS, 2 * ORDERS + 500):
        session, command = mix.command(engine.time)
        if hasattr(command, "ref"):
            engine.execute(dataclasses.replace(command, seq=seq).encode(), engine.time, session)
    assert engine.pool_entries > ORDERS - 500
    engine.check()
