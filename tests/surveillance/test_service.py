"""A real venue, its service, and `vorvel report` on its folder."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.operator import Operator
from tests.support.shorthand import BOND, SHARE, buy, mass_quote, quote, sell
from tests.support.small_venue import ISINS
from tests.support.surveillance_scripts import figures, rows_of
from tests.support.waiting import kill_and_await_restart, metric, wait_until
from vorvel_hft.cli.report import report
from vorvel_hft.errors import UserError
from vorvel_hft.surveillance.database import path_in
from vorvel_hft.venue.folders.report_data import open_report_data
from vorvel_hft.wire.messages import Download, MassCancel


def rows(folder, name, **selection):
    with closing(open_report_data(folder / "data")) as data:
        return rows_of(data, name, **selection)


def trade(operator, ref):
    operator.says(sell(ref), session="BROKER2")
    operator.says(buy(ref), buy(f"{ref}+", price=99))


def test_the_service_outlives_a_kill_and_the_loss_of_its_database(start_venue, folder):
    venue = start_venue(shards=2, idle="block", supervision={"rapid_orders": 2, "rapid_window_ms": 600_000})
    with Operator(venue) as operator:
        operator.says(quote(SHARE), session="MAKER1")
        trade(operator, "1")
        (alert,) = rows(folder, "alerts")
        wait_until(lambda: metric(venue, "vorvel_supervision_open_alerts", kind="rapid_orders") == 1)
        assert "no alert" in operator.refusal("acknowledge", alert="A0")
        operator.do("acknowledge", alert=alert["id"].lower(), why="seen")
        assert "already" in operator.refusal("acknowledge", alert=alert["id"])
        kill_and_await_restart(venue, "supervision")
        operator.says(buy("3", price=98, instrument=BOND))
        wait_until(lambda: metric(venue, "vorvel_supervision_open_alerts") == 0)
        assert metric(venue, "vorvel_supervision_alerts_total") == 1
        assert metric(venue, "vorvel_member_obligations", member="MAKER1", standing="reachable") == 3
        ratios = rows(folder, "otr")
        assert figures(ratios, "member", "orders", "trades") == [
            ("BROKER1", 3, 1),
            ("BROKER2", 1, 1),
            ("MAKER1", 2, 0),
        ]
        (live,) = rows(folder, "obligations", member="MAKER1", isin=ISINS[SHARE - 1])
        assert (live["present_now"], live["can_meet"], live["met"]) == (True, True, False)
        assert live["present_s"] > 0
        shutil.rmtree(path_in(folder / "data").parent)
        wait_until(path_in(folder / "data").exists)
        assert figures(rows(folder, "alerts"), "id", "why") == [(alert["id"], "seen")]
    assert venue.stop() == 0
    assert rows(folder, "otr") == ratios
    stored = rows(folder, "obligations")
    shutil.rmtree(path_in(folder / "data").parent)
    assert rows(folder, "obligations") == stored


def test_mass_commands_count_each_entry_but_a_download_and_a_kill_count_nothing(start_venue, folder):
    venue = start_venue(shards=2, idle="block")
    with Operator(venue) as operator:
        both = mass_quote(BOND, SHARE)
        operator.says(both, both, Download(), MassCancel(), both, session="MAKER1")
        operator.says(buy("1", price=99), buy("2", price=99), Download(), MassCancel(), buy("3", price=99))
        for member in ("MAKER1", "BROKER1"):
            operator.do("kill", member=member)
        assert figures(rows(folder, "otr"), "member", "orders") == [
            ("BROKER1", 2 + 2 + 1),
            ("MAKER1", 2 + 4 + 2 + 2),
            ("MAKER1", 2 + 4 + 2 + 2),
        ]
        assert not any(row["present_now"] for row in rows(folder, "obligations"))


@pytest.mark.system
def test_the_figures_go_on_through_changes_in_the_number_of_shards(start_venue, folder):
    for shards in (1, 3, 2):
        venue = start_venue(shards=shards, idle="block", supervision={})
        with Operator(venue) as operator:
            assert operator.says(quote(SHARE), session="MAKER1")
            operator.says(buy(f"{shards}", price=10, instrument=SHARE))
        assert (venue.stop(), venue.stderr) == (0, "")
    stored = rows(folder, "otr"), rows(folder, "obligations")
    assert figures(stored[0], "member", "orders", "trades") == [("BROKER1", 3, 3), ("MAKER1", 2 + 4 + 4, 3)]
    shutil.rmtree(path_in(folder / "data").parent)
    assert (rows(folder, "otr"), rows(folder, "obligations")) == stored


def test_a_venue_without_the_service_is_reported_on_and_left_as_it_was(
    start_venue, folder, capfd, monkeypatch
):
    def counted(*source):
        report(["otr", *source, "--format", "json", "--member", "BROKER1"])
        return figures(json.loads(capfd.readouterr().out), "orders", "trades")

    venue = start_venue()
    with Operator(venue) as operator:
        trade(operator, "1")
        assert counted(str(folder / "data")) == [(2, 1)]
        assert "[supervision]" in operator.refusal("acknowledge", alert="A0")
    assert venue.stop() == 0
    files = sorted(folder.rglob("*"))
    monkeypatch.chdir(folder)
    assert counted() == counted("--config", "venue.toml") == [(2, 1)]
    assert sorted(folder.rglob("*")) == files
    path = next(Path("data/shard-0/events").glob("*0.log"))
    whole = path.read_bytes()
    for offset, damage in (100, b"damage"), (64, bytes(16)), (64, b"\xff" * 4):  # the last two look like ends
        path.write_bytes(whole[:offset] + damage + whole[offset + len(damage) :])
        with pytest.raises(UserError, match=r"0\.log, offset 64: "):
            counted()
