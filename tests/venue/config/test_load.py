"""What a configuration means, and how a wrong one is refused."""

import codecs
import os
import re
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import argon2
import msgspec
import pytest

from tests.support.small_venue import BOND, venue_tables, write_config
from vorvel_hft.errors import UserError
from vorvel_hft.reference.files.kinds import KINDS
from vorvel_hft.reference.files.toml_file import FILE_BYTES_MAX
from vorvel_hft.venue.config import hash_password, load_config, render_config
from vorvel_hft.venue.config.settings import Settings

SMALLEST = 'version = 1\n# Società\n[[gateways]]\nname = "main"\nport = 0\n'
MAIN = {"name": "main", "gateways": ["main"], "shards": [0]}


def refusal(path, content=None):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(UserError) as caught:
        load_config(path)
    message = str(caught.value)
    assert message.startswith(f"{path}: ")
    assert "\n" not in message
    return message.removeprefix(f"{path}: ")


def edited(place, value, **overrides):
    """The usual configuration with one value changed, at a place such as sessions.2.member."""
    tables = table = venue_tables(**overrides)
    *steps, last = [int(step) if step.isdigit() else step for step in place.split(".")]
    for step in steps:
        table[step] = table[step].copy() if step in table or isinstance(step, int) else {}
        table = table[step]
    table[last] = value
    return render_config(tables)


def test_the_smallest_file_gets_the_defaults(folder):
    (folder / "venue.toml").write_text(SMALLEST, "utf-8")
    config = load_config(folder / "venue.toml")
    assert config.venue.data_dir == str(folder / "data")
    assert config.venue.run_dir.startswith(f"/dev/shm/vorvel-{os.geteuid()}-")
    assert msgspec.structs.astuple(config.capacity) == (2000, 64, 256, 500_000, 8000)
    assert config.gateways[0].host == config.metrics.host == "127.0.0.1"


def test_paths_are_relative_to_the_file(folder, monkeypatch):
    write_config(folder / "etc", venue={"data_dir": "../state", "run_dir": "run"})
    monkeypatch.chdir(folder)
    config = load_config("etc/venue.toml")
    assert (config.venue.data_dir, config.venue.run_dir) == (f"{folder}/state", f"{folder}/etc/run")
    assert config.gateways[0].socket == f"{folder}/etc/gateway.sock"


def test_the_default_run_folder_follows_the_data_folder(folder):
    (folder / "link").symlink_to(folder / "data")
    one, same, other = (
        load_config(write_config(folder, venue={"data_dir": name})).venue.run_dir
        for name in ("data", "link", "other")
    )
    assert one == same != other


def test_a_price_is_read_exactly(folder):
    path = folder / "venue.toml"
    path.write_text(edited("instruments.0.reference_price", Decimal("99999999.9999")))
    assert load_config(path).instruments[0].reference_price == Decimal("99999999.9999")
    too_fine = edited("instruments.0.reference_price", Decimal("100.00000000000000000001"))
    assert "more than 4 decimals" in refusal(path, too_fine)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_unicode_encoding_and_line_end_reads_the_same(folder, encoding, line_end):
    path = folder / "venue.toml"
    path.write_text(SMALLEST, "utf-8")
    plain = load_config(path)
    path.write_bytes(SMALLEST.replace("\n", line_end).encode(encoding))
    assert load_config(path) == plain


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "version: missing"),
        ("version = 2\nnovel = 1", "version: this release reads only version 1, not 2"),
        ('version = "1"', 'version: must be a whole number, not "1"'),
        ("version =\u00a01", "not valid TOML: Invalid value (at line 1, column 10); there is a NO-BREAK"),
        ("version = 1", "gateways: missing"),
        ("version = 1\n[gateways]\nport = 1", "gateways: must be tables, each under its own [[heading]]"),
        ("version = 1\nshards = \n", "not valid TOML: Invalid value (at line 2"),
        ("version = " + "[" * 5000, "not valid TOML"),
        ("version = " + "9" * 5000, "not valid TOML"),
        ("version = 1e" + "9" * 30, "not valid TOML"),
        (SMALLEST.encode("cp1252"), "line 2 is not UTF-8 text; save the file as UTF-8"),
        (codecs.BOM_UTF16_LE + b"v", "line 1 is not UTF-16 text"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_file_that_is_no_configuration_is_refused(folder, content, expected):
    assert refusal(folder / "venue.toml", content).startswith(expected)


def test_a_file_that_cannot_be_read_is_refused_at_once(folder):
    os.mkfifo(folder / "pipe")
    with (folder / "huge").open("wb") as huge:
        huge.truncate(FILE_BYTES_MAX + 1)
    assert refusal(folder / "absent") == "cannot be read: No such file or directory"
    assert refusal(folder) == "cannot be read: Is a directory"
    assert refusal(folder / "pipe") == "not a regular file"
    assert refusal(folder / "huge") == "larger than the limit of 16 MiB"


FAULTS = [
    ("venue.shard", 2, 'venue.shard: unknown key; did you mean "shards"?'),
    ("Members", [], 'Members: unknown key; did you mean "members"?'),
    ("metrics.colour", 1, "metrics.colour: unknown key; known: host, port"),
    ("venue.shards", 65, "venue.shards: must be a whole number from 1 to 64, not 65"),
    ("venue.shards", "2", 'venue.shards: must be a whole number from 1 to 64, not "2"'),
    ("venue.shards", True, "venue.shards: must be a whole number from 1 to 64, not true"),
    ("venue.shards", Decimal("1.5"), "venue.shards: must be a whole number from 1 to 64, not 1.5"),
    ("venue.segment_bytes", 3 << 20, "venue.segment_bytes: 3145728 is not a power of two; give 2097152 or"),
    ("venue.data_dir", "a\0b", "venue.data_dir: must be a path"),
    ("venue.run_dir", ".", "venue.run_dir: it holds the data folder"),
    (
        "venue.clock_start",
        datetime(2026, 3, 2, tzinfo=UTC),
        "venue.clock_start: must be a date and time with no",
    ),
    ("venue.clock_start", datetime(2026, 3, 29, 2, 30), "venue.clock_start: Rome's clocks skip"),
    ("venue.clock_start", datetime(9999, 1, 1), "venue.clock_start: must be on a day from"),
    ("capacity.members_max", 3, "capacity.members_max: 3 is too few for the 4 members"),
    ("capacity.orders_max", 7999, "capacity.orders_max: 7999 is less than 8000"),
    ("market.bond_halt_seconds", 0, "market.bond_halt_seconds: 0 is out of range"),
    ("market.closed_days", ["soon"], "market.closed_days: must be a list, in which each is a date"),
    ("market.closed_days", [date(1, 1, 1)], "market.closed_days: 0001-01-01 is not between"),
    ("reference.instrument", "a.csv", 'reference.instrument: unknown key; did you mean "instruments"?'),
    ("reference.rates", 5, "reference.rates[0].path: must be a path in quotes, not 5"),
    ("reference.encoding", "klingon", 'reference.encoding: "klingon" is not known'),
    ("instruments.1.agreements", {"MAKER1": "bid_only"}, "instruments[1].agreements.kind: on a share"),
    (
        "instruments.1.agreements",
        {"MAKER1": 1},
        "instruments[1].agreements.MAKER1: must be one of",
    ),
    ("gateways", [], "gateways: there are 0; give 1 to 16"),
    ("gateways.0.port", None, "gateways[0].port: missing; it must be a whole number from 0 to 65535"),
    ("gateways.0.host", "", "gateways[0].host: must be an IP address or a name"),
    ("gateways.0.socket", "/" + "s" * 107, "s has 108 bytes, and a socket's path may have 107"),
    ("gateways.0.socket_mode", 660, "gateways[0].socket_mode: must be an octal mode"),
    ("gateways", [{"name": "a", "port": 0}] * 2, 'gateways[1].name: "a" is already that of gateways[0]'),
    (
        "gateways",
        [{"name": n, "port": 9} for n in "ab"],
        "gateways[1].port: 9 is also the port of gateways[0]",
    ),
    ("gateways", [{"name": "a", "port": 9, "fix": {"port": 9}}], "gateways[0].fix.port: 9 is also the port"),
    ("threads", [MAIN | {"idle": "nap"}], 'threads[0].idle: must be one of "'),
    ("threads", [MAIN | {"shards": []}], "threads: shard 0 is on no thread"),
    ("threads", [MAIN | {"gateways": []}], 'threads: gateway "main" is on no thread'),
    ("threads", [MAIN | {"shards": [0, 1]}], "threads[0].shards: there is no shard 1"),
    ("threads", [MAIN | {"gateways": ["mian"]}], 'threads[0].gateways: there is no gateway "mian"; did you'),
    ("threads", [MAIN, {"name": "b", "shards": [0]}], "threads[1].shards: shard 0 is already in threads[0]"),
    ("threads", [MAIN, {"name": "b"}], "threads[1]: it runs nothing"),
    (
        "threads",
        [MAIN | {"shards": [], "core": 1}, {"name": "b", "shards": [0], "core": 1, "idle": "spin"}],
        "threads[1].core: threads[0] is also on core 1",
    ),
    ("members.1.member", "BROKER1", 'members[1].member: "BROKER1" is already that of members[0]'),
    ("members.1.member", "A\nB", 'members[1].member: "A\\nB" does not fit the protocol'),
    ("members.0.role", "broker", 'members[0].role: must be one of "'),
    ("members.0.preferred_lp", "BROKER2", 'members[0].preferred_lp: "BROKER2" is an order_flow_provider'),
    ("members.0.rate", -1, "members[0].rate: must be a whole number from 0 to"),
    (
        "sessions.2.member",
        "BROKR1",
        'sessions[2].member: there is no member "BROKR1"; did you mean "BROKER1"?',
    ),
    ("sessions.1.name", "BROKER1", 'sessions[1].name: "BROKER1" is already that of sessions[0]'),
    ("sessions.0.gateway", "west", 'sessions[0].gateway: there is no gateway "west"; known: main'),
    ("sessions.0.window", 127, "sessions[0].window: must be a whole number from 128 to 4096, not 127"),
    ("instruments.1.specialists", ["NOBODY"], 'instruments[1].specialists: "NOBODY" is not a member'),
    ("instruments.0.maturity", None, "instruments[0].maturity: a bond needs one"),
    ("instruments.0.reference_price", "1,5", "instruments[0].reference_price: must be a number such as 12.5"),
    ("instruments.0.reference_price", Decimal("NaN"), "instruments[0].reference_price: NaN is out of range"),
    ("instruments.1", venue_tables()["instruments"][0], f'instruments[1].isin: "{BOND} in bonds" is already'),
]


@pytest.mark.parametrize(("place", "value", "expected"), FAULTS, ids=[fault[2][:50] for fault in FAULTS])
def test_a_fault_is_named_with_its_key_and_cause(folder, place, value, expected):
    assert expected in refusal(folder / "venue.toml", edited(place, value))


def test_a_service_shares_neither_its_port_nor_its_name(folder):
    path = folder / "venue.toml"
    assert "web.port: 9 is also the port of feed" in refusal(path, edited("web.port", 9, feed={"port": 9}))
    threads = [MAIN | {"name": "feed"}]
    assert '"feed" is the name of a service' in refusal(path, edited("threads", threads, feed={}))


def test_a_value_of_any_type_at_any_key_is_read_or_refused_in_one_line(folder):
    one_of_each = {
        "members": venue_tables()["members"][2:3],
        "instruments": [etp := venue_tables()["instruments"][3]],
        "agreements": [
            {"member": "SPECIALIST1", "role": "specialist", "kind": "mifid"}
            | {key: etp[key] for key in ("isin", "segment")}
        ],
        "rates": [{"currency": "USD", "day": date(2026, 2, 27), "units_per_euro": 1}],
        "holidays": [{"day": date(2026, 6, 2)}],
    }
    odd_values = [10**30, Decimal("1e999"), "x\n", date(1, 1, 1), [{}], {}]
    path = folder / "venue.toml"
    for table, keys in documented_keys().items():
        entry = "0." if table in (*KINDS, "gateways", "threads", "sessions") else ""
        for place in [table, *(f"{table}.{entry}{key}" for key in keys)]:
            for value in odd_values:
                path.write_text(edited(place, value, idle="block", **one_of_each))
                with suppress(UserError):
                    load_config(path)


def documented_keys():
    fields = [field for field in msgspec.inspect.type_info(Settings).fields if field.name != "version"]
    return {field.encode_name: [key.name for key in table_of(field.type).fields] for field in fields}


def table_of(kind):
    """Whether it is alone, optional or one of a list."""
    return getattr(kind, "types", [getattr(kind, "item_type", kind)])[0]


def test_the_manual_has_every_key():
    """A table's section of configuration.md has its keys, or links to the page that has."""
    docs = Path(__file__).parents[3] / "docs"
    page = (docs / "configuration.md").read_text("utf-8")
    missing = []
    for table, keys in documented_keys().items():
        text = next((part for part in page.split("\n### ") if f"[{table}]" in part.partition("\n")[0]), "")
        text += "".join(
            (docs / name).read_text("utf-8")
            for name in re.findall(r"\]\(([\w-]+\.md)", text)
            if (docs / name).exists()
        )
        missing += [(table, key) for key in keys if table not in KINDS and f"`{key}`" not in text]
    assert missing == []


@pytest.mark.parametrize("key", ["password", "password_hash"])
def test_a_plain_password_is_refused_and_not_repeated(folder, key):
    message = refusal(folder / "venue.toml", edited(f"sessions.0.{key}", "hunter2"))
    assert message.startswith(f"sessions[0].{key}: ")
    assert message.endswith("python -m vorvel_hft.venue.passwords")
    assert "hunter2" not in message


def test_a_hash_that_would_exhaust_the_host_is_refused(folder):
    costly = hash_password("x", cheap=True).replace("m=8,", "m=99999999,")
    assert "costs outside the limits" in refusal(
        folder / "venue.toml", edited("sessions.0.password_hash", costly)
    )


def test_the_advised_command_hashes_a_password():
    command = [sys.executable, "-m", "vorvel_hft.venue.passwords"]
    printed = subprocess.run(command, input="two words\n", capture_output=True, text=True, check=True).stdout
    assert argon2.PasswordHasher().verify(printed.strip(), "two words")


@pytest.mark.parametrize("password", ["", "x" * 65, "però"])
def test_a_password_that_no_login_could_carry_is_not_hashed(password):
    with pytest.raises(ValueError, match="1 to 64 printable ASCII"):
        hash_password(password)


def test_a_thread_of_a_gateway_host_may_be_named_for_the_driver_which_is_no_process_there(tmp_path):
    here, there = ({"name": f"h{port}", "channel": f"aeron:udp?endpoint=127.0.0.1:{port}"} for port in (1, 2))
    tables = {"aeron": here | {"shard_hosts": [there]}, "gateways": [{"name": "far", "port": 0}]}
    path = tmp_path / "venue.toml"
    path.write_text(render_config(tables | {"threads": [{"name": "driver", "gateways": ["far"]}]}))
    assert load_config(path).threads[0].name == "driver"
