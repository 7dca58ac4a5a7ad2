"""Short runs of each benchmark, judged on what they give and never on how fast."""

import os
from dataclasses import replace

import numpy as np
import pytest

from bench import engine, venue
from bench.flow import digest
from bench.generate import market_flow
from bench.live_venue import WHOLE
from tests.bench.running import call_bench, figures_of, needs_two_cores, run_bench
from vorvel_hft.errors import UserError
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.config.init import init
from vorvel_hft.venue.config.services import services_of

FLOW = market_flow(20_000, seed=7)


@pytest.fixture(scope="module")
def by_engine():
    return figures_of("engine", "--messages", len(FLOW), "--seed", 7, "--runs", 1)


def test_the_engine_and_the_peer_agree_on_a_generated_flow(by_engine):
    assert list(by_engine) == ["trades", "digest", "messages_per_s", "peer_messages_per_s"]
    assert by_engine["trades"] > 1000


@needs_two_cores
@pytest.mark.parametrize("via", ["tcp", "shm", "fix"])
@pytest.mark.system
def test_a_venue_reports_the_same_trades(by_engine, via):
    figures = figures_of(
        "venue", "--messages", len(FLOW), "--seed", 7, "--via", via, "--runs", 1 + (via == "shm")
    )
    assert list(figures) == ["trades", "digest", "messages_per_s", "peer_messages_per_s", "slowest_per_s"]
    assert (figures["trades"], figures["digest"]) == (by_engine["trades"], by_engine["digest"])


@needs_two_cores
@pytest.mark.system
def test_a_whole_venue_gives_the_same_trades_and_is_timed_until_its_logs_are_synced(by_engine):
    options = ("--whole", "--log-buffer", "data_folder", "--until-synced", "--runs", 1)
    figures = figures_of("venue", "--messages", len(FLOW), "--seed", 7, *options)
    assert figures["digest"] == by_engine["digest"]
    assert 0 < figures["synced_per_s"] <= figures["messages_per_s"]
    assert figures["log_bytes"] > 100 * len(FLOW)


def test_the_whole_venue_has_every_service_that_init_turns_on(tmp_path):
    init(tmp_path)
    written = load_config(tmp_path / "venue.toml")
    assert set(services_of(written)) == WHOLE.keys() - {"gateways"}
    assert [bool(gateway.fix) for gateway in written.gateways] == ["fix" in one for one in WHOLE["gateways"]]


def test_each_repeat_of_a_flow_has_orders_of_its_own():
    flow, count = FLOW.take(slice(1000)).repeated(3), 1000
    first, second, third = (flow.id[start : start + count] for start in range(0, 3 * count, count))
    assert (list(flow.price), len({*first, *second, *third})) == (
        [*FLOW.price[:count]] * 3,
        3 * len({*first}),
    )
    assert len({*(third - first)}) == 1


@pytest.mark.parametrize("benchmark_name", ["engine", pytest.param("venue", marks=needs_two_cores)])
def test_a_flow_file_gives_the_trades_worked_out_for_it(tmp_path, benchmark_name):
    rows = [  # type, side, ioc, id, qty, price
        (0, 1, 0, 1, 10, 101),
        (0, 1, 0, 2, 10, 101),
        (0, 1, 0, 3, 10, 101),
        (2, 1, 0, 1, 11, 101),  # larger, so it goes to the back
        (2, 1, 0, 2, 4, 101),  # smaller, so it stays in front
        (1, 0, 0, 99, 0, 0),  # no such order
        (0, 0, 1, 4, 30, 102),  # 5 are left, and do not rest
        (2, 1, 0, 3, 5, 100),  # already filled
        (0, 0, 0, 5, 2, 99),
        (0, 1, 0, 6, 7, 102),
        (2, 1, 0, 6, 7, 98),  # crosses
    ]
    columns = dict(
        zip(("type", "side", "ioc", "id", "qty", "price"), np.array(rows, np.uint8).T, strict=True)
    )
    np.savez(tmp_path / "flow.npz", **columns, tick="0.05", reference_price="5")
    figures = call_bench(benchmark_name, tmp_path / "flow.npz", "--runs", 1)
    trades = [(6, 101, 4, 2, 4), (6, 101, 10, 3, 4), (6, 101, 11, 1, 4), (10, 99, 2, 5, 6)]
    assert (figures["trades"], figures["digest"]) == (4, digest(trades))


def test_a_trade_that_the_peer_lacks_is_an_error():
    with pytest.raises(
        UserError, match=r"trade 2 .* is \(2, 1, 1, 1, 3\) in the engine, but None in the peer"
    ):
        engine.check_same_trades([(1, 1, 1, 1, 2), (2, 1, 1, 1, 3)], [(1, 1, 1, 1, 2)])


@pytest.mark.parametrize(
    "measure",
    [
        pytest.param(lambda flow: engine.measure(flow, 1), id="engine"),
        pytest.param(lambda flow: venue.measure(flow, "shm", 1), id="venue", marks=needs_two_cores),
    ],
)
def test_a_flow_that_breaks_a_rule_gets_no_figures(measure):
    with pytest.raises(UserError, match="refused as price_limit"):
        measure(replace(FLOW, price=FLOW.price * 3))


@needs_two_cores
@pytest.mark.system
def test_latency_has_percentiles_for_each_transport_and_the_echo():
    figures = figures_of("latency", "--seconds", 0.1, "--warm-up", 0.01, "--pause", 0.01, "--rounds", 1)
    venues = ["shm", "tcp", "whole_shm", "whole_tcp", "shm_data_folder"]
    assert list(figures)[:5] == ["tcp", "shm", "fix", "echo", "spin"]
    assert figures.keys() == {"fix", "echo", "spin", *venues, *(f"{key}_published" for key in venues)}
    assert all(0 < figures[f"{key}_published"]["p50_ns"] < figures[key]["p50_ns"] for key in venues)
    for percentiles in figures.values():
        assert list(percentiles) == ["p50_ns", "p99_ns", "p999_ns", "p9999_ns", "rate"]
        assert 0 <= percentiles["p50_ns"] <= percentiles["p99_ns"] <= percentiles["p9999_ns"]
    assert all(figures[via]["p50_ns"] for via in ("tcp", "shm", "fix", "echo"))


@needs_two_cores
@pytest.mark.system
def test_latency_under_load_is_at_shares_of_one_rate_and_is_drawn(tmp_path):
    options = ("--seconds", 0.01, "--warm-up", 0.01, "--loads", 5000, "--plot", tmp_path / "loads.svg")
    figures = figures_of("latency", *options, "--pause", 0.01, "--rounds", 1)
    assert [figures[key]["rate"] for key in ("shm_500000", "shm_1000000_published")] == [500_000, 1_000_000]
    for via in ("shm", "tcp"):
        rates = [figures[f"{via}_{percent}"]["rate"] / percent for percent in (10, 50, 80)]
        assert rates == pytest.approx([rates[0]] * 3, rel=0.01)
    assert "p99.99" in (tmp_path / "loads.svg").read_text()


@needs_two_cores
@pytest.mark.system
def test_timers_accounts_for_every_timer_and_none_is_early():
    figures = figures_of("timers", "--rounds", 2, "--phases", 50, "--rate", 2000)
    assert list(figures) == ["rfe", "halt", "notice_p99_ns", "load_messages_per_s"]
    for kind, count in (("rfe", 100), ("halt", 10)):
        assert list(figures[kind]) == ["count", "early", "late_p50_ns", "late_p99_ns", "late_max_ns"]
        assert (figures[kind]["count"], figures[kind]["early"]) == (count, 0)


def test_a_bad_flow_file_gets_one_line(tmp_path):
    done = run_bench("engine", tmp_path / "none.npz", "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr == f"bench: {tmp_path}/none.npz: cannot be read: No such file or directory\n"


def test_one_core_is_refused():
    done = run_bench("latency", preexec_fn=lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))}))
    assert done.returncode == 1
    assert "needs two cores" in done.stderr


@pytest.mark.parametrize("option", [("--rate", "0"), ("--seconds", "nan"), ("--rate", "fast")])
def test_a_senseless_option_is_refused(option, capsys):
    with pytest.raises(SystemExit) as ended:
        call_bench("latency", *option)
    assert ended.value.code == 2
    assert f'{option[0]}: "{option[1]}" is not a' in capsys.readouterr().err


def test_the_auction_is_timed_for_two_sizes_of_book():
    figures = call_bench("auction", "--orders", 500, "--runs", 1)
    assert {name: row["orders"] for name, row in figures.items()} == {"book": 500, "tenfold": 5000}
    assert list(figures["book"]) == ["orders", "uncross_ns", "longest_slice_ns"]
