"""Prices, addresses, options and credentials: what is taken, and how the rest is refused."""

import inspect
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from vorvel_hft.client import AsyncClient, Client, InstrumentInfo, Side, round_to_tick
from vorvel_hft.client.prices import to_decimal
from vorvel_hft.client.settings import parse_address, read_credentials
from vorvel_hft.wire.messages import InstrumentInfoTick


@pytest.mark.parametrize("price", [99.5, True, None])
def test_a_float_is_no_price(price):
    with pytest.raises(TypeError, match="a price is a Decimal"):
        to_decimal(price)


@pytest.mark.parametrize("price", ["99,5", "", "NaN", Decimal("Infinity")])
def test_a_price_must_be_a_number(price):
    with pytest.raises(ValueError, match="is not a price"):
        to_decimal(price)


@pytest.mark.parametrize(
    ("price", "buy", "sell"),
    [
        ("0.9", "0.9", "0.9"),
        ("0.99999", "0.999", "1"),
        ("1.00001", "1", "1.005"),
        ("1.004", "1", "1.005"),
        ("2.999", "2.995", "3"),
        ("3.001", "3", "3.01"),
    ],
)
def test_rounding_to_the_grid_is_never_more_aggressive(price, buy, sell):
    rows = [("0.1001", "0.001"), ("1.0001", "0.005"), ("3.0001", "0.01")]
    ticks = tuple(InstrumentInfoTick(from_price=Decimal(start), tick=Decimal(tick)) for start, tick in rows)
    assert [str(round_to_tick(InstrumentInfo(ticks=ticks), side, price)) for side in Side] == [buy, sell]


def test_an_address_is_a_host_and_port_or_a_path():
    assert parse_address("localhost:9400") == ("localhost", 9400)
    assert parse_address("[::1]:9400") == ("::1", 9400)
    assert parse_address("./a:1") == parse_address(Path("a:1")) == Path.cwd() / "a:1"
    for wrong in ("localhost", ":9400", "localhost:0", "localhost:65536", "gateway.sock", "10.0..2:9400"):
        with pytest.raises(ValueError, match="HOST:PORT"):
            parse_address(wrong)


@pytest.mark.parametrize(
    "options", [{"timeout_s": 0}, {"reconnect_s": -1}, {"heartbeat_ms": 99}, {"reports_max": 0}]
)
def test_an_option_out_of_range_is_refused_by_name(tmp_path, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Client.connect(tmp_path / "absent", "BROKER1", "secret", **options)


def test_credentials_give_either_address(tmp_path):
    path = tmp_path / "credentials.toml"
    path.write_text('version = 1\n[sessions.A]\naddress = "host:1"\nsocket = "g.sock"\npassword = "p"')
    assert read_credentials(path, "A", shared_memory=False) == ("host:1", "p")
    assert read_credentials(path, "A", shared_memory=True) == (tmp_path / "g.sock", "p")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version =", "Invalid value"),
        ("version = 2", "version: found 2"),
        ("version = 1\n[sessions.B]", "no session 'A'; it has B"),
        ('version = 1\n[sessions.A]\naddress = "host:1"', "sessions.A.password"),
    ],
)
def test_faulty_credentials_are_refused_with_the_file_and_the_cause(tmp_path, text, cause):
    path = tmp_path / "credentials.toml"
    path.write_text(text)
    with pytest.raises(ValueError, match=f"credentials.toml.*{cause}"):
        Client.from_credentials(path, "A")


def test_both_clients_have_the_same_methods_and_parameters():
    def surface(kind):
        public = {name: getattr(kind, name) for name in dir(kind) if not name.startswith("_")}
        return {n: callable(m) and list(inspect.signature(m).parameters) for n, m in public.items()}

    assert surface(Client) == surface(AsyncClient)


def test_the_client_imports_nothing_of_the_venue():
    code = "import sys, vorvel_hft.client; print(*(m for m in sys.modules if m.startswith('vorvel_hft.')))"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert {name.split(".")[1] for name in modules.split()} == {"client", "wire"}
