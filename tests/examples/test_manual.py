"""The manual's fragments, on the venue that `vorvel init` writes."""

import contextlib
import re
import shlex
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import vorvel_hft.client
from tests.support.command_line import output_of
from tests.support.small_venue import CLOCK_START, short_folder
from vorvel_hft.client import Client, OrderStatus
from vorvel_hft.venue.config.init import init
from vorvel_hft.venue.launch import launch

ROOT = Path(__file__).parents[2]
NAMES = vars(vorvel_hft.client) | {"contextlib": contextlib, "date": date, "Decimal": Decimal}


@pytest.fixture(scope="module")
def home():
    """Laid out as the README's reader has it: the examples, and a running venue in venue/."""
    with short_folder() as folder:
        (folder / "examples").symlink_to(ROOT / "examples")
        init(folder / "venue", CLOCK_START)
        path = folder / "venue" / "venue.toml"
        path.write_text(re.sub(r"port = \d+", "port = 0", path.read_text()))
        with launch(path):
            yield folder


@pytest.fixture
def connect(home):
    credentials = home / "venue" / "credentials.toml"
    return lambda session: Client.from_credentials(credentials, session, shared_memory=True)


def fragments(page, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


@pytest.mark.parametrize(("words", "orders"), [("Validity.GTD", 1), ("client.send(", 3)])
def test_the_client_pages_orders_are_accepted(connect, words, orders):
    (fragment,) = [one for one in fragments("docs/client.md") if words in one]
    with connect("BROKER1") as client:
        exec(fragment, NAMES | {"client": client})
        assert [report.status for report in client.reports(0)] == [OrderStatus.ACCEPTED] * orders


def test_the_rfq_pages_two_programs_trade_with_each_other(connect, capsys):
    requester, provider = fragments("docs/rfq.md")
    with ThreadPoolExecutor() as pool, connect("MAKER1") as maker, connect("BROKER2") as broker:
        providing = pool.submit(exec, provider, NAMES | {"client": maker})
        exec(requester, NAMES | {"client": broker})
    providing.result()
    assert capsys.readouterr().out == "bought 2000000 at 98.67\n"


def test_the_readmes_bond_is_listed_in_the_running_venue(home, connect, monkeypatch):
    (fragment,) = [one for one in fragments("README.md", "sh") if " admit " in one]
    monkeypatch.chdir(home)
    for line in fragment.splitlines():
        output_of(*shlex.split(line, comments=True)[1:])
    with connect("BROKER2") as client:
        bond = client.instrument("IT000VRVN010")
    assert (bond.reference_price, bond.lot) == (Decimal("101.25"), 1000)


@pytest.mark.parametrize("words", ["check", "admin status --config", "report trades", "journal verify"])
def test_the_folder_that_init_wrote_stands_for_its_configuration(home, words, capfd):
    assert output_of(*words.split(), home / "venue") + capfd.readouterr().out


def test_a_backup_with_the_configuration_in_it_is_read_and_not_the_venue_that_that_names(home, tmp_path):
    backup = tmp_path / "backup"
    output_of("journal", "backup", home / "venue", backup)
    (backup / "venue.toml").write_text(f'version = 1\nvenue.data_dir = "{home}/venue/data"\n')
    assert f"{backup}/shard-0/journal" in output_of("journal", "verify", backup)
