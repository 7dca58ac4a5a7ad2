"""A drop copy in a real venue, read with the client library."""

import pytest

from tests.support.operator import Operator
from tests.support.shorthand import BOND, SHARE, brief, briefly, buy, cancel
from tests.support.small_venue import BOND as BOND_ISIN
from tests.support.small_venue import MEMBERS, PASSWORD, write_config
from tests.support.waiting import metric, wait_until
from vorvel_hft.client.drop_copy import DropCopyClient
from vorvel_hft.client.errors import Disconnected
from vorvel_hft.venue.config import hash_password
from vorvel_hft.wire.messages import RejectReason

SESSIONS = [
    {"name": "TRADER", "member": "BROKER1", "gateway": "b"},
    {"name": "RIVAL", "member": "BROKER2"},
    {"name": "COPY", "member": "BROKER1", "drop_copy": True},
]
TABLES = {
    "shards": 2,
    "sessions": SESSIONS,
    "members": [MEMBERS[0] | {"rate": 500}, *MEMBERS[1:]],
    "gateways": [{"name": "a"}, {"name": "b"}],
    "threads": [
        {"name": "x", "gateways": ["a"], "shards": [0]},
        {"name": "y", "gateways": ["b"], "shards": [1]},
    ],
}


def take(client, count):
    copies = [client.next_report(20) for _ in range(count)]
    return sorted(f"{copy.session}: {brief(copy.report)}" for copy in copies)


def test_it_follows_sessions_on_any_gateway_and_resumes_from_a_bookmark_after_a_kill(start_venue):
    venue = start_venue(**TABLES)
    with Operator(venue) as operator, DropCopyClient(venue.address, "COPY", PASSWORD) as client:
        assert [operator.sessions()[name]["rate"] for name in ("TRADER", "COPY")] == [500, 0]
        operator.log_in("RIVAL").ask(cancel("theirs"))
        trader = operator.log_in("TRADER", gateway=1)
        trader.ask(cancel("a"), cancel("b", SHARE))
        assert client.instruments()[BOND].isin == BOND_ISIN
        assert take(client, 2) == ["TRADER: reject a unknown_order", "TRADER: reject b unknown_order"]

        fields = {"member": "BROKER1", "password_hash": hash_password(PASSWORD, cheap=True)}
        assert "could be one address or a network" in operator.refusal(
            "add_session", session="X", allow="127.0.0.1/8", **fields
        )
        operator.do("add_session", session="FAR", allow="192.0.2.0/24, ::1", **fields)
        assert briefly([operator.attempt("FAR").response]) == ["logout bad_credentials"]
        operator.do("add_session", session="LATE", gateway="b", allow="127.0.0.0/8", **fields)
        operator.do("add_session", session="COPY2", drop_copy=True, **fields)
        operator.log_in("LATE", gateway=1).ask(cancel("c"))
        assert take(client, 1) == ["LATE: reject c unknown_order"]
        trader.ask(cancel("d"))
        bookmark = client.bookmark
        venue.process.kill()
    venue.stop()

    venue = start_venue(**TABLES)
    with DropCopyClient(venue.address, "COPY", PASSWORD, bookmark=bookmark) as client:
        assert take(client, 1) == ["TRADER: reject d unknown_order"]
        assert (client.download(), client.next_report(0)) == ([], None)
    with DropCopyClient(venue.address, "COPY2", PASSWORD, from_start=True) as client:
        assert [line.split()[2] for line in take(client, 4)] == ["c", "a", "b", "d"]
    with pytest.raises(Disconnected, match="RIVAL is not a drop copy"):
        DropCopyClient(venue.address, "RIVAL", PASSWORD, heartbeat_ms=100)


def test_a_client_that_was_logged_out_for_silence_resumes_and_a_session_keeps_its_kind(start_venue, folder):
    venue = start_venue(
        sessions=[SESSIONS[0] | {"gateway": "main"}, SESSIONS[2]],
        members=[MEMBERS[0] | {"rate": 5}, *MEMBERS[1:]],
    )
    with (
        Operator(venue) as operator,
        DropCopyClient(venue.address, "COPY", PASSWORD, heartbeat_ms=100) as client,
    ):
        wait_until(lambda: not operator.sessions()["COPY"]["logged_in"])
        trader = operator.log_in("TRADER")
        assert briefly(trader.ask(cancel("a"))) == ["reject a unknown_order"]
        assert take(client, 1) == ["TRADER: reject a unknown_order"]
        reasons = [report.reason for report in trader.ask(*[buy("b", qty=0)] * 50)]
        assert (
            metric(venue, "vorvel_gateway_throttled_commands_total")
            == reasons.count(RejectReason.THROTTLED)
            > 0
        )

        write_config(folder, sessions=[SESSIONS[2] | {"drop_copy": False}])
        assert "drop_copy: it cannot change, and the venue has it as true" in operator.send("dry_run").error
