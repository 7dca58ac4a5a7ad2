"""A command that crashes the engine is found, and refused from then on, unless it was answered."""

import json

import pytest

from tests.journal.faulty import plant_fault
from tests.support.journal_command import status_of
from tests.support.operator import Operator
from tests.support.shorthand import briefly, buy
from tests.support.waiting import kill_all, wait_until
from vorvel_hft.errors import UserError
from vorvel_hft.journal.set_aside import RECORD_FILE
from vorvel_hft.journal.stored import StoredVenue
from vorvel_hft.storage.durable_log import cut_log
from vorvel_hft.wire.messages import Download, OrderReport


@pytest.fixture
def set_aside(folder, capfd):
    def run(*options):
        capfd.readouterr()
        assert status_of("set-aside", folder / "venue.toml", *options, set_up=plant_fault) == 0
        return capfd.readouterr().out

    return run


def poisoned_block(log):
    """Where it begins and ends."""
    blocks = log.scan()
    return next((at, blocks.position) for at, _, data in iter(blocks.read, None) if b"poison" in data)


def unanswer(shard):
    """Leaves the logs as a crash at the poison would have."""
    shard.cut_back(poisoned_block(shard.log("journal"))[1])
    cut_log(shard.segments("events", True), poisoned_block(shard.log("events"))[0])


def test_a_command_is_set_aside_only_if_unanswered_and_its_member_gets_a_reject(
    start_venue, folder, set_aside
):
    venue = start_venue(idle="block")
    [shard] = StoredVenue(folder / "data").shards
    with Operator(venue) as operator:
        operator.says(buy("earlier"))
        operator.do("snapshot")
        wait_until(shard.snapshots)
        broker = operator.member()
        last_reports = list(broker.last_reports)
        broker.ask(buy("before"), buy("poison"), buy("after"))  # one write, so one block
        resumption = broker.resumption() | {"last_reports": last_reports}
        with pytest.raises(UserError, match="is using this data folder"):
            set_aside("--yes")
        kill_all(venue)

    with pytest.raises(UserError, match="what it answered cannot change"):
        set_aside("--yes")

    unanswer(shard)
    record_file = folder / "data" / "shard-0" / RECORD_FILE
    crash, command, advice = set_aside().splitlines()
    assert "the engine crashed (Segmentation fault)" in crash
    assert (json.loads(command)["ref"], "Give --yes" in advice) == ("poison", True)
    assert not record_file.exists()

    assert "It is set aside" in set_aside("--yes", "--why", "a test")
    record = json.loads(record_file.read_text())
    assert (record["why"], b"poison" in bytes.fromhex(record["frame"])) == ("a test", True)
    assert set_aside() == "No command crashes the engine.\n"

    with Operator(start_venue(idle="block")) as operator:
        broker = operator.log_in("BROKER1", **resumption)
        assert briefly(broker.take(3)) == ["accepted before", "reject poison not_permitted", "accepted after"]
        orders = [one.ref for one in broker.ask(Download()) if isinstance(one, OrderReport)]
        assert sorted(orders) == ["after", "before", "earlier"]
