"""The index of orders, across its move from the first buckets to the whole table."""

from tests.support.bare_engine import Market, new_engine
from tests.support.shorthand import BROKER1, briefly, buy, cancel

POOL = 100_000
ORDERS = 4500


def test_every_order_is_found_after_the_index_has_widened_and_after_a_restore():
    market, refs = Market(orders_max=POOL), [str(number) for number in range(ORDERS)]
    market.send(BROKER1, *map(buy, refs))
    restored = new_engine(orders_max=POOL)
    restored.restore([market.engine.snapshot()])
    for engine in (market.engine, restored):
        market.engine = engine
        market.engine.check()
        assert briefly(market.send(BROKER1, buy("0"))) == ["reject 0 duplicate_id"]
        assert briefly(market.send(BROKER1, *map(cancel, refs))) == [
            f"cancelled {ref} member" for ref in refs
        ]
