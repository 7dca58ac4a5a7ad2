"""Short runs of the benchmarks that drive an engine alone."""

import argparse
import shutil

import pytest

from bench import engine, instructions, scale, worst
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine


def run(benchmark, *arguments):
    parser = argparse.ArgumentParser()
    benchmark.add_arguments(parser)
    return benchmark.run(parser.parse_args(list(map(str, arguments))))


def test_scattered_ids_name_the_same_orders_and_follow_from_the_seed():
    plain, scattered, again = (
        run(engine, "--messages", 5000, "--runs", 1, *more) for more in ([], *2 * [["--scatter-ids"]])
    )
    assert plain["trades"] == scattered["trades"] > 0
    assert plain["digest"] != scattered["digest"] == again["digest"]


@pytest.mark.parametrize("certificates", [1, 50])
def test_specialist_traffic_is_accepted_and_each_phase_ends_in_a_trade(certificates):
    assert engine.measure_specialists(5000, certificates, seed=1, runs=1)["specialist_phases"] > 100


def test_scale_keeps_its_orders_through_every_round():
    figures = run(scale, "--instruments", 20, "--orders", 200, "--commands", 10_000, "--runs", 1)
    assert [figures[name]["orders"] for name in ("market", "tenfold")] == [200, 2000]
    assert figures["tenfold"]["commands"] >= 10_000


def test_an_order_takes_at_most_256_bytes_with_20_000_instruments():
    sizes = {"instruments_max": 20_000, "members_max": 64, "sessions_max": 256, "listings_max": 80_000}
    assert Engine(orders_max=500_000, **sizes).memory_bytes <= 256 * 500_000


@pytest.mark.parametrize("case", worst.CASES)
def test_a_worst_case_has_the_refusals_and_leaves_the_orders_that_it_should(case):
    assert worst.measure(case, 2000, runs=1) > 0


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("valgrind"), reason="needs valgrind")
def test_counting_instructions_fails_for_the_one_flow_that_is_over_its_budget(tmp_path):
    budget = tmp_path / "budget.toml"
    budget.write_text("orders = 50\nproviders_orders = 9999\nspecialists = 9999\nmany_books = 9999\n")
    with pytest.raises(UserError, match="over the budget on orders;"):
        run(instructions, "--budget", budget)
