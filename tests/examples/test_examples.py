"""The example programs, run as a user runs them, and the scenario that docs/rfe.md shows."""

import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import tomli_w

from tests.support.operator import Operator
from tests.support.reports import next_report
from tests.support.small_venue import CERTIFICATE, MEMBERS, PASSWORD, RFE_ETP, short_folder, write_config
from tests.support.waiting import wait_until
from vorvel_hft.client import Client, Fill, OrderReport, OrderStatus, Side
from vorvel_hft.venue.launch import launch

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def venue():
    with short_folder() as folder, launch(write_config(folder)) as running:
        yield running


@pytest.fixture
def credentials(venue, tmp_path):
    entry = {"address": venue.address, "socket": venue.socket, "password": PASSWORD}
    path = tmp_path / "credentials.toml"
    path.write_text(tomli_w.dumps({"version": 1, "sessions": {m["member"]: entry for m in MEMBERS}}))
    return path


def run(*arguments):
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True, timeout=60)


@contextmanager
def specialist(*arguments):
    command = [sys.executable, "examples/specialist.py", *arguments]
    with subprocess.Popen(
        command,
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(process, words):
    assert any(words in line for line in process.stdout), f"it ended without saying {words!r}"


@pytest.mark.parametrize("name", ["first_order.py", "first_order_async.py"])
def test_a_first_order_is_accepted(credentials, name):
    result = run(f"examples/{name}", credentials)
    assert re.fullmatch(r"order \S+ accepted: buy 1000 at 99\.5\n", result.stdout), result.stderr


@pytest.mark.parametrize("name", ["first_order.py", "first_order_async.py"])
def test_a_first_order_that_fails_says_why_in_a_line(credentials, name):
    credentials.write_text(credentials.read_text().replace(PASSWORD, "wrong"))
    result = run(f"examples/{name}", credentials)
    assert result.returncode == 1
    assert re.fullmatch(r".*bad_credentials.*\n", result.stderr)


def test_the_specialist_validates_and_requotes_after_a_fill_and_after_a_timeout(venue, credentials):
    with (
        specialist(credentials, "SPECIALIST1", RFE_ETP, "--shared-memory") as process,
        Client.connect(venue.address, "BROKER2", PASSWORD) as broker,
    ):
        read_until(process, "quoted")
        broker.order(RFE_ETP, Side.SELL, 100, "24.5")  # the whole bid
        assert next_report(broker, Fill).qty == 100
        for words in ("phase 1: validated", "position 100", "quoted"):
            read_until(process, words)

        process.send_signal(signal.SIGSTOP)
        wait_until(lambda: ") T " in Path(f"/proc/{process.pid}/stat").read_text())
        broker.order(RFE_ETP, Side.BUY, 30, "25.5")
        next_report(broker, OrderReport, status=OrderStatus.RELEASED)
        process.send_signal(signal.SIGCONT)
        fill = next_report(broker, Fill)
        assert fill.qty == 30
        for words in ("quote removed: rfe_timeout", "phase 2: timeout", "position 70"):
            read_until(process, words)

        with Operator(venue) as operator:
            operator.do("cancel_trade", trade_id=fill.trade_id)
        read_until(process, "cancelled; position 100")

        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    with Client.from_credentials(credentials, "SPECIALIST1") as client:
        assert client.download().quotes == []


def test_the_broker_waits_for_the_specialist_and_buys_each_of_its_instruments(credentials):
    with specialist(credentials, "SPECIALIST1", RFE_ETP, CERTIFICATE) as process:
        for isin in (CERTIFICATE, RFE_ETP):
            result = run("examples/broker.py", credentials, "BROKER1", isin)
            assert re.fullmatch(r"broker: .* staged .*\nbroker: bought 1 at .*\n", result.stdout), result
            read_until(process, f"{isin} sell 1 at")


def test_the_specialist_stops_on_time_and_refuses_a_member_that_is_none(credentials):
    assert run("examples/specialist.py", credentials, "SPECIALIST1", RFE_ETP, "--seconds=0.1").returncode == 0
    refused = run("examples/specialist.py", credentials, "MAKER1", RFE_ETP)
    assert refused.returncode == 1
    assert re.fullmatch(r"quote \S+ was rejected: not_permitted\n", refused.stderr)


def test_the_rfe_page_shows_its_scenario_and_what_it_prints():
    page = (ROOT / "docs" / "rfe.md").read_text()
    result = run("-m", "vorvel_hft", "replay", "examples/rfe.jsonl")
    assert result.returncode == 0, result.stderr
    assert f"\n{(ROOT / 'examples' / 'rfe.jsonl').read_text()}```" in page
    assert f"```json\n{result.stdout}```" in page
