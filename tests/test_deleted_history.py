"""Every reader of history, once the logs of the first day are gone. None passes a part off as the whole."""

import shutil
import sqlite3
import urllib.error
from contextlib import closing, nullcontext

import pytest

from tests.support.journal_command import status_of
from tests.support.long_history import FIRST_DAY, SECOND_DAY, copy_of, report_rows, running
from tests.support.small_venue import BOND, ETP
from tests.support.waiting import http_get
from vorvel_hft.errors import UserError
from vorvel_hft.reports.frame import reports
from vorvel_hft.surveillance.database import path_in

# These need only the ledger, or have nothing to look for in this venue.
ALWAYS_WHOLE = {
    "order-fields",
    "portfolios",
    "mistrades",
    "agreements",
    "esg",
    "providers",
    "distribution-fees",
    "liquidity-support",
}


@pytest.fixture
def data(long_history, folder):
    data = copy_of(long_history, folder)
    for kind in ("journal", "events"):
        (data / "shard-0" / kind / "0000000000.log").unlink()
    return data


def test_the_orders_of_a_deleted_day_are_refused_and_a_kept_days_are_whole(data, long_history, capsys):
    for days in (["--date", FIRST_DAY], ["--to", SECOND_DAY], []):
        with pytest.raises(
            UserError, match=f"up to {FIRST_DAY}T10.* not kept here; ask for days from {SECOND_DAY}"
        ):
            report_rows(data, "orders", *days)
    own = ["--member", "BROKER1"]
    whole = report_rows(copy_of(long_history, data.parent / "whole"), "orders", "--date", SECOND_DAY, *own)
    assert report_rows(data, "orders", "--date", SECOND_DAY, *own) == whole
    assert (len(whole), capsys.readouterr().err) == (3, "")
    assert report_rows(data, "orders", "--partial", *own) == whole
    assert "the report is partial" in capsys.readouterr().err


@pytest.mark.parametrize("is_from_0_2_0", [False, True])
def test_the_database_keeps_the_trades_of_a_deleted_day(data, is_from_0_2_0):
    if is_from_0_2_0:
        with closing(sqlite3.connect(path_in(data))) as database:
            database.executescript("DROP TABLE coverage; DROP TABLE checksums; PRAGMA user_version = 1")
    assert [row["qty"] for row in report_rows(data, "trades")] == [10, 20]


def test_with_a_database_that_was_made_after_the_cut_each_report_on_figures_refuses(data):
    shutil.rmtree(data / "supervision")
    for name in reports():
        refusal = pytest.raises(UserError, match="the report would be incomplete")
        with nullcontext() if name in ALWAYS_WHOLE else refusal:
            report_rows(data, name, "--date", FIRST_DAY)
    assert [row["qty"] for row in report_rows(data, "trades", "--from", SECOND_DAY)] == [20]


def test_the_journal_command_says_what_is_missing(data, capsys):
    with pytest.raises(UserError, match=r"incomplete: .*0000000001\.log, offset 64: .* give a --since after"):
        status_of("print", data, "--type", "Trade")
    assert status_of("print", data, "--type", "Trade", "--since", SECOND_DAY) == 0
    assert capsys.readouterr().out.count("\n") == 1
    with pytest.raises(UserError, match=r"now begin at 0000000001\.log"):
        status_of("book", data, BOND, "--at", f"{FIRST_DAY}T09:00:00")
    assert status_of("verify", data) == 0
    assert f"events: it is deleted up to {FIRST_DAY}" in capsys.readouterr().out


@pytest.mark.system
def test_a_running_venue_refuses_searches_and_downloads_of_a_deleted_day(data):
    shutil.rmtree(data / "supervision")
    with running(data.parent, feed={"port": 0}, web={"port": 0}) as (venue, operator):
        assert [row["qty"] for row in operator.show("show_trades")] == [20]
        assert "no longer kept" in operator.send("show_trades", since=FIRST_DAY).error
        assert "no longer kept" in operator.refusal("terminate", isin=ETP, since=f"{FIRST_DAY}T09:00:00")
        address = venue.endpoints.addresses["web.http"]
        with pytest.raises(urllib.error.HTTPError) as refusal:
            http_get(f"http://{address}/api/v1/statistics.csv?date={FIRST_DAY}")
        with refusal.value as response:
            assert (response.status, b"not kept here" in response.read()) == (410, True)
