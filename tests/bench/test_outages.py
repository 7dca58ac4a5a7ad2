"""Runs with real kills, and that their comparison can fail."""

import dataclasses
from decimal import Decimal

import pytest

from bench import outages
from bench.generate import market_flow
from vorvel_hft.aeron.library import is_available
from vorvel_hft.errors import UserError
from vorvel_hft.wire.messages import Fill, Side

needs_aeron = pytest.mark.skipif(not is_available(), reason="Aeron is not installed")


def fill(report_seq, trade_id, time=1, qty=5):
    head = {
        "session": 1,
        "report_seq": report_seq,
        "command_seq": 1,
        "time": time,
        "instrument": 1,
        "shard": 0,
    }
    rest = {"open_qty": 0, "cum_qty": 5, "cum_value": Decimal(5)}
    return Fill(
        **head, ref="1", side=Side.BUY, order_id=7, trade_id=trade_id, price=Decimal(1), qty=qty, **rest
    )


CALM = outages.Run([fill(1, (1 << 51) + 1), fill(2, (1 << 51) + 2)], [[(1, 1, 1, "a", None)], []], {})


def test_stamps_and_epochs_may_differ():
    outages.compare(CALM, CALM._replace(reports=[fill(1, (1 << 51) + 1, time=9), fill(2, (2 << 51) + 1)]))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"reports": CALM.reports[:1]}, "1 reports, but 2"),
        ({"reports": [CALM.reports[0], dataclasses.replace(CALM.reports[1], qty=4)]}, "a report differs"),
        ({"reports": [CALM.reports[0], fill(2, (1 << 51) + 3)]}, "a report differs"),
        ({"book": [[], []]}, "the final book differs"),
    ],
)
def test_anything_else_fails_the_run(change, cause):
    with pytest.raises(UserError, match=cause):
        outages.compare(CALM, CALM._replace(**change))


@pytest.mark.system
def test_kills_hit_the_gateway_the_shard_and_a_recovery_with_commands_in_flight():
    figures = outages.measure(market_flow(20_000, 1), "tcp", kills=3, failover=False, seed=2)
    assert (
        min(figures[key] for key in ("gateway_kills", "shard_kills", "recovery_kills", "in_flight_min")) >= 1
    )
    assert figures["trades"] > 0


@pytest.mark.system
@needs_aeron
def test_a_failover_changes_no_report():
    assert "promotion_to_trading_ms" in outages.measure(
        market_flow(20_000, 1), "tcp", 0, failover=True, seed=2
    )
