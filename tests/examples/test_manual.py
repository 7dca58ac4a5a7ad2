"""The manual's Python fragments, on the venue that `vorvel init` writes."""

import contextlib
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import vorvel_hft.client
from tests.support import CLOCK_START
from vorvel_hft.client import Client, OrderStatus
from vorvel_hft.venue.init import init
from vorvel_hft.venue.launch import launch

NAMES = vars(vorvel_hft.client) | {"contextlib": contextlib, "date": date, "Decimal": Decimal}


@pytest.fixture(scope="module")
def connect():
    with tempfile.TemporaryDirectory(prefix="vorvel-test-", dir="/tmp") as name:
        init(Path(name), CLOCK_START)
        path = Path(name, "venue.toml")
        path.write_text(re.sub(r"port = \d+", "port = 0", path.read_text()))
        with launch(path):
            credentials = Path(name, "credentials.toml")
            yield lambda session: Client.from_credentials(credentials, session, shared_memory=True)


def fragments(page):
    text = (Path(__file__).parents[2] / "docs" / page).read_text("utf-8")
    return re.findall(r"```python\n(.*?)```", text, re.S)


@pytest.mark.parametrize(("words", "orders"), [("Validity.GTD", 1), ("client.send(", 3)])
def test_the_client_pages_orders_are_accepted(connect, words, orders):
    (fragment,) = [one for one in fragments("client.md") if words in one]
    with connect("BROKER1") as client:
        exec(fragment, NAMES | {"client": client})
        assert [report.status for report in client.reports(0)] == [OrderStatus.ACCEPTED] * orders


def test_the_rfq_pages_two_programs_trade_with_each_other(connect, capsys):
    requester, provider = fragments("rfq.md")
    with ThreadPoolExecutor() as pool, connect("MAKER1") as maker, connect("BROKER2") as broker:
        providing = pool.submit(exec, provider, NAMES | {"client": maker})
        exec(requester, NAMES | {"client": broker})
    providing.result()
    assert capsys.readouterr().out == "bought 2000000 at 98.67\n"
