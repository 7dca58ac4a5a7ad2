"""The feed's benchmark, judged on what it gives and never on how fast."""

from bench import feed
from bench.generate import market_flow


def test_it_follows_a_flow_over_several_books():
    figures = feed.measure(market_flow(3000, seed=7), books=3, runs=1)
    assert figures["published"] > 100
    assert all(figures[key] > 0 for key in ("messages_per_s", "engine_messages_per_s"))
