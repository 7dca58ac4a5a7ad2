"""The members, instruments and configuration of the small real venue that most tests start."""

import tempfile
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from vorvel_hft.venue.config import hash_password, render_config

CLOCK_START = datetime(2026, 3, 2, 10)  # a Monday
PASSWORD = "correct horse"  # every session's

MEMBERS = [
    {"member": "BROKER1", "role": "order_flow_provider"},
    {"member": "BROKER2", "role": "order_flow_provider"},
    {"member": "SPECIALIST1", "role": "liquidity_provider"},
    {"member": "MAKER1", "role": "liquidity_provider"},
]

# In a new data folder their ids are 1 to 5, in this order.
BOND, SHARE, ETP, RFE_ETP, CERTIFICATE = ISINS = (
    "IT000VRVB015",
    "IT000VRVS019",
    "IT000VRVE019",
    "IT000VRVR011",
    "IT000VRVC013",
)


def _instrument(isin, segment, macro_class, price, **more):
    fields = {"isin": isin, "segment": segment, "macro_class": macro_class, "reference_price": Decimal(price)}
    return fields | {"specialists": ["SPECIALIST1"]} | more


INSTRUMENTS = [
    _instrument(BOND, "bonds", "IGB", 100, maturity=date(2036, 6, 1), market_makers=["MAKER1"]),
    _instrument(SHARE, "equities", "MIB", 10, liquidity_band=5, market_makers=["MAKER1"]),
    _instrument(ETP, "equities", "EEE", 50, market_makers=["MAKER1"]),
    _instrument(RFE_ETP, "equities", "EEQ", 25, rfe=True),
    _instrument(CERTIFICATE, "certificates", "INV CP", 100),
]


def venue_tables(
    *, shards=1, idle=None, members=MEMBERS, sessions=None, instruments=INSTRUMENTS, gateways=None, **tables
):
    """A configuration as dicts, on free ports, with the market open.

    Members have no rate limit unless they state one, and by default each has a session of its own name.
    Several shards get a thread each, on any host, unless an idle strategy makes one thread of everything. Any
    other table, such as venue={"clock_start": None} or threads=[...], is laid over the defaults.
    """
    members = [{"orders_max": 2000, "rate": 0} | member for member in members]
    if sessions is None:
        sessions = [{"name": member["member"], "member": member["member"]} for member in members]
    if gateways is None:
        gateways = [{"name": "main", "socket": "gateway.sock"}]
    config = {
        "venue": {"data_dir": "data", "shards": shards, "clock_start": CLOCK_START, "segment_bytes": 2**20},
        "capacity": {
            "instruments_max": max(16, len(instruments)),
            "members_max": max(16, len(members)),
            "sessions_max": max(16, len(sessions)),
            "orders_max": max(20_000, sum(member["orders_max"] for member in members)),
        },
        "durability": {"log_buffer_bytes": 2**22},
        "metrics": {"port": 0},
        "gateways": [{"port": 0} | gateway for gateway in gateways],
        "members": members,
        "sessions": [{"password_hash": hash_password(PASSWORD, cheap=True)} | one for one in sessions],
        "instruments": list(instruments),
    }
    names = [gateway["name"] for gateway in gateways]
    if shards > 1:
        apart = [{"name": f"shard-{shard}", "shards": [shard]} for shard in range(shards)]
        config["threads"] = [{"name": "gateways", "gateways": names}, *apart]
    if idle:
        config["threads"] = [{"name": "main", "gateways": names, "shards": list(range(shards)), "idle": idle}]
    for name, table in tables.items():
        config[name] = config.get(name, {}) | table if isinstance(table, dict) else table
    return config


@contextmanager
def short_folder():
    """A temporary folder whose path, unlike tmp_path, is always short enough for a Unix socket."""
    with tempfile.TemporaryDirectory(prefix="vorvel-test-", dir="/tmp") as name:
        yield Path(name).resolve()


def write_config(folder, **overrides):
    """Writes venue.toml from venue_tables(**overrides), and returns its path."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "venue.toml"
    path.write_text(render_config(venue_tables(**overrides)), encoding="utf-8")
    return path
