"""A real venue that is stopped or killed comes back with all that it has answered."""

import shutil
import signal
from contextlib import ExitStack

import pytest

from tests.support.connections import BinaryConnections
from tests.support.shorthand import BOND, RFE_ETP, SHARE, briefly, buy, cancel, flagged_quote, sell
from tests.support.small_venue import MEMBERS, short_folder, write_config
from tests.support.waiting import kill_all, kill_and_await_restart
from vorvel_hft.venue.launch import LaunchError, launch
from vorvel_hft.wire.messages import Fill, OrderReport

ORDERS = 1500
BUYERS = [f"BUYER{number}" for number in range(4)]
TABLES = {
    "members": MEMBERS + [{"member": name, "role": "order_flow_provider"} for name in BUYERS],
    "market": {"equity_rfe_timeout_ms": 3_600_000},
}


@pytest.fixture(scope="module")
def venue_with():
    """The running venue with this many shards, which is started again if a test has stopped it.

    Each test leaves the books of the bond and the share empty.
    """
    with ExitStack() as stack:
        root, venues = stack.enter_context(short_folder()), {}

        def running(shards):
            if shards not in venues or venues[shards].process.poll() is not None:
                config = write_config(root / str(shards), shards=shards, **TABLES)
                venues[shards] = stack.enter_context(launch(config))
            return venues[shards]

        yield running


@pytest.fixture
def connect_to(venue_with):
    with ExitStack() as stack:
        yield lambda shards, via="tcp": stack.enter_context(BinaryConnections(venue_with(shards), via))


@pytest.mark.parametrize(
    ("shards", "via", "victim", "buyer"),
    [
        (2, "shm", None, BUYERS[0]),
        (1, "tcp", "main", BUYERS[1]),
        (2, "tcp", "shard-1", BUYERS[2]),
        (2, "shm", "gateways", BUYERS[3]),
    ],
)
def test_a_restart_under_load_keeps_every_answer_id_and_place_in_the_queue(
    connect_to, shards, via, victim, buyer
):
    connections = connect_to(shards, via)
    member = connections.log_in(buyer)
    orders = [buy(str(seq), 1, instrument=(SHARE, BOND)[seq % 2]) for seq in range(1, ORDERS + 1)]
    frames = [member.frame(order) for order in orders]
    member.write(b"".join(frames[:300]))
    heard = member.take(100)
    member.write(b"".join(frames[300:1200]))
    if victim:
        kill_and_await_restart(connections.venue, victim)
    else:
        connections.venue.process.send_signal(signal.SIGTERM)
    heard += [report for report in member.rest() if isinstance(report, OrderReport)]
    member.close()
    if not victim:
        assert connections.venue.process.wait(30) == connections.venue.stop() == 0
        connections = connect_to(shards, via)

    unanswered = min(set(range(1, ORDERS + 1)) - {report.command_seq for report in heard})
    member = connections.resume(member, unanswered)
    member.send(*orders[unanswered - 1 :])
    heard += member.take(ORDERS - len(heard))
    assert member.news() == []
    heard.sort(key=lambda report: report.command_seq)
    assert briefly(heard) == [f"accepted {order.ref}" for order in orders]

    seller = connections.log_in("BROKER2")
    for instrument in (BOND, SHARE):
        seller.ask(sell("all", ORDERS // 2, instrument=instrument))
        fills = member.take(ORDERS // 2)
        assert [(type(fill), fill.ref, fill.order_id) for fill in fills] == [
            (Fill, report.ref, report.order_id) for report in heard if report.instrument == instrument
        ]


def test_after_a_kill_cancel_on_disconnect_takes_effect_and_no_order_stays_in_staging(connect_to):
    connections = connect_to(2)
    specialist = connections.log_in("SPECIALIST1", cancel_on_disconnect=True)
    careful, other = connections.log_in("BROKER1", cancel_on_disconnect=True), connections.log_in("BROKER2")
    specialist.ask(flagged_quote())
    careful.ask(buy("a"))
    other.ask(buy("b"))
    other.send(buy("staged", instrument=RFE_ETP))
    other.take(2)
    kill_all(connections.venue)

    connections = connect_to(2)
    assert briefly(connections.resume(careful).news()) == ["cancelled a disconnect"]
    assert briefly(connections.resume(specialist).news()) == [
        "notice 1",
        "quote 4 removed disconnect",
        "phase 1 quote_cancelled",
    ]
    other = connections.resume(other)
    assert briefly(other.news() + other.ask(cancel("b"))) == ["released staged", "cancelled b member"]


@pytest.mark.parametrize("victim", ["gateways", "shard-1"])
def test_the_shards_that_live_on_cancel_for_the_sessions_that_a_death_dropped(connect_to, victim):
    connections = connect_to(2)
    careful, other = (
        connections.log_in("BROKER1", cancel_on_disconnect=True),
        connections.log_in("BROKER2", via="shm"),
    )
    careful.ask(buy("on 0", instrument=SHARE), buy("on 1", instrument=BOND))
    other.ask(buy("stays", instrument=SHARE))
    survivor = connections.venue.endpoints.workers["shard-0"]
    kill_and_await_restart(connections.venue, victim)
    assert connections.venue.endpoints.workers["shard-0"] == survivor

    other = connections.resume(other)
    assert briefly(other.ask(cancel("stays", instrument=SHARE))) == ["cancelled stays member"]
    cancels = ["cancelled on 0 disconnect", "cancelled on 1 disconnect"]
    assert sorted(briefly(connections.resume(careful).news())) == cancels


def test_a_damaged_journal_stops_the_start_with_its_file_and_offset(venue_with, start_venue, folder):
    stopped = venue_with(1)
    assert stopped.stop() == 0
    shutil.copytree(stopped.config.venue.data_dir, folder / "data")
    path = folder / "data" / "shard-0" / "journal" / "0000000000.log"
    with path.open("r+b") as file:
        file.seek(80)
        file.write(b"damage")
    with pytest.raises(LaunchError) as caught:
        start_venue(**TABLES)
    assert str(caught.value).splitlines()[0] == f"vorvel: {path}, offset 64: the block's checksum is wrong"
    assert "Traceback" not in str(caught.value)
