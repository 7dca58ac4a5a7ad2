"""Connections to the FIX port of a real venue: who gets in, and how they end."""

import contextlib
import ssl

import pytest
import trustme

from tests.support.connections import BinaryConnections
from tests.support.fix_member import FixMember, now, values
from tests.support.fix_sessions import FixConnections, fix_tables
from tests.support.fix_text import message
from tests.support.small_venue import PASSWORD, SHARE, short_folder, write_config
from tests.support.waiting import kill_and_await_restart, wait_until
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire.messages import LogoutReason

LOGON = "98=0|108=30|141=Y"


@pytest.fixture(scope="module")
def plain_venue():
    """Unlike the shared one, it may write to its log."""
    with (
        short_folder() as folder,
        launch(write_config(folder, **fix_tables(logs={"level": "info"}))) as venue,
    ):
        yield venue
        assert venue.stop() == 0
        assert "Traceback" not in venue.stderr


@pytest.mark.parametrize(
    "first_bytes",
    [
        lambda member: member.encode("A", f"{LOGON}|554=wrong", 1),
        lambda member: member.encode("A", f"{LOGON}|553=BROKER2|554={PASSWORD}", 1),
        lambda member: FixMember("NOBODY\n").encode("A", f"{LOGON}|554={PASSWORD}", 1),
        lambda member: member.encode("0", "", 1),
        lambda member: message(f"35=A|34=1|49=BROKER1|52=20010101-00:00:00|56=VORVEL|{LOGON}|554={PASSWORD}"),
        lambda member: member.encode("A", f"{LOGON}|554={'x' * 5000}", 1),
        lambda member: b"GET / HTTP/1.1\r\n\r\n",
    ],
)
def test_a_bad_logon_is_dropped_without_an_answer_and_disturbs_nobody(plain_venue, first_bytes):
    with FixConnections(plain_venue) as connections:
        broker, anonymous = connections.log_on("BROKER2"), connections.connect("BROKER1")
        anonymous.connection.sendall(first_bytes(anonymous))
        assert anonymous.receive() is None
        assert broker.log_out() == []
    assert "NOBODY\n" not in plain_venue.stderr


def test_a_session_has_one_connection_over_either_protocol(plain_venue):
    with FixConnections(plain_venue) as connections:
        broker, second = connections.log_on("BROKER1"), connections.connect("BROKER1")
        second.send("A", f"{LOGON}|554={PASSWORD}")
        assert second.receive() is None
        with BinaryConnections(plain_venue) as binary:
            assert binary.connect().log_in("BROKER1").reason == LogoutReason.ALREADY_LOGGED_IN
        assert broker.rest() == []


def test_too_much_costs_that_connection_alone(plain_venue):
    with FixConnections(plain_venue) as connections:
        broker, other = connections.log_on("BROKER1"), connections.log_on("BROKER2")
        broker.connection.sendall(b"8=FIX.4.4\x019=99999999\x01" + bytes(200_000))
        assert (broker.expect("35"), broker.receive()) == ("5", None)
        assert values(other.order(SHARE, 1, 1, "9", "|59=3"), "150") == "0"
        assert broker.log_on(connections.address)[35] == "A"


def test_a_silent_member_is_tested_and_then_disconnected(plain_venue):
    with FixConnections(plain_venue) as connections:
        broker = connections.log_on("MAKER1", heartbeat_s=1)
        assert [one[35] for one in iter(broker.receive, None)][-1] == "1"


def tls_tables(folder):
    """And a context that trusts their certificate."""
    authority, context = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "venue.pem")
    (folder / "venue.pem").chmod(0o600)
    authority.configure_trust(context)
    return fix_tables({"tls": {"certificate": "venue.pem", "key": "venue.pem"}}), context


@pytest.mark.parametrize("has_tls", [False, pytest.param(True, marks=pytest.mark.system)])
def test_a_session_logs_on_only_from_the_addresses_that_it_allows(folder, start_venue, has_tls):
    tables, context = tls_tables(folder) if has_tls else (fix_tables(), None)
    for session in tables["sessions"]:
        session["allow"] = ["127.0.0.2" if session["name"] == "BROKER2" else "127.0.0.1"]
    with FixConnections(start_venue(**tables)) as connections:
        assert connections.log_on("BROKER1", tls=context).log_out() == []
        connections.members.append(barred := FixMember("BROKER2"))
        barred.connect(connections.address, context)
        barred.send("A", f"{LOGON}|554={PASSWORD}")
        assert barred.receive() is None
        if has_tls:
            plain = connections.connect("BROKER1")
            plain.send("A", f"{LOGON}|554={PASSWORD}")
            with contextlib.suppress(ConnectionResetError):
                assert b"FIX" not in plain.connection.recv(1 << 16)


@pytest.mark.system
def test_over_tls_a_session_outlives_its_worker_and_is_logged_out_at_a_stop(folder, start_venue):
    tables, context = tls_tables(folder)
    venue = start_venue(**tables)
    with FixConnections(venue) as connections:
        broker = connections.log_on("BROKER1", tls=context)
        order = broker.order(SHARE, 1, 10, "9")
        assert "market data feed" in broker.ask("V", f"262=a|263=0|264=0|267=1|269=0|146=1|55={SHARE}")[58]
        kill_and_await_restart(venue, "main")
        assert broker.log_on(connections.address, tls=context)[34] == "4"
        assert values(broker.amend("F", order), "150 37") == f"4 {order[37]}"
        venue.process.terminate()
        assert broker.expect("35 58") == "5 the venue is stopping"
        broker.send("5")
        assert broker.receive() is None
    wait_until(lambda: venue.process.poll() == 0)


@pytest.mark.system
def test_when_a_shard_is_killed_each_order_is_entered_once(start_venue):
    def order(id):
        return f"11={id}|55={SHARE}|54=1|60={now()}|38=1|40=2|44=10"

    threads = [{"name": "gateways", "gateways": ["main"]}, {"name": "matching", "shards": [0]}]
    venue = start_venue(**fix_tables(threads=threads))
    with FixConnections(venue) as connections:
        broker, ids = connections.log_on("BROKER1"), [str(seq) for seq in range(2, 102)]
        for id in ids:
            broker.send("D", order(id))
        kill_and_await_restart(venue, "matching")
        told = list(iter(broker.receive, None))
        logon = broker.log_on(connections.address, f"|789={broker.next_in}")
        for id in ids[int(logon[789]) - 2 :]:
            broker.write("D", f"43=Y|122={logon[52][:17]}|{order(id)}", int(id))
        while len(accepted := [one[11] for one in told if one[35] == "8"]) < len(ids):
            told.append(broker.receive(in_sequence=False))
        assert accepted == ids
        seller = connections.log_on("BROKER2")
        seller.order(SHARE, 2, 200, "10", "|59=3")
        assert seller.until(lambda got: got[150] == "4")[-1][14] == "100"


@pytest.mark.system
def test_after_a_change_of_shards_the_numbers_run_on_and_the_orders_are_stated_again(start_venue):
    venue = start_venue(**fix_tables())
    with FixConnections(venue) as connections:
        broker = connections.log_on("BROKER1")
        order = broker.amend("G", broker.order(SHARE, 1, 10, "9"), "|40=2|38=20")
        broker.log_out()
        assert venue.stop() == 0
        connections.venue = start_venue(**fix_tables(shards=2))
        assert broker.log_on(connections.address)[34] == "5"
        assert [broker.expect("35 150 39 11") for _ in range(3)] == [
            "B - - -",
            f"8 I 0 {order[11]}",
            "B - - -",
        ]
        assert values(broker.amend("F", order), "150 37") == f"4 {order[37]}"
