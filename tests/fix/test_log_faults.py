"""A FIX log that cannot be written, and one that has been lost in whole or in part."""

import errno
import os
import resource
import shutil
from contextlib import closing
from urllib.error import HTTPError

import pytest

from tests.support.fix_member import FixMember, now, values
from tests.support.fix_sessions import FixConnections, fix_tables
from tests.support.journal_command import status_of
from tests.support.shorthand import BROKER1, BROKER2, buy, sell
from tests.support.small_venue import ISINS, PASSWORD
from tests.support.stepped_fix import SteppedFix, churn, order
from tests.support.waiting import http_get, metric, wait_until
from vorvel_hft.client import Client, ClientError, Side
from vorvel_hft.fix.manifest import manifest_path, prepare_manifests, read_manifest
from vorvel_hft.storage._storage import FAILED, DamagedLog
from vorvel_hft.storage.retention import DAY_NS
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.settings import DurabilitySettings

RESTATED = ["A - - - -", "B - - - -", "8 I open 1 3", "8 F filled 2 10", "8 F open 1 3", "B - - - -"]


def fill_log(member):
    """Gives the Logout. A status request leads to no command, so only the FIX log grows."""
    for _ in range(1000):
        for _ in range(100):
            member.send("H", f"11=resting|55={ISINS[0]}|54=1")
        for _ in range(100):
            if (got := member.receive())[35] == "5":
                return got
    raise AssertionError("the disk never filled")


def test_a_full_disk_logs_everyone_out_and_the_numbers_go_on_after_the_next_start(start_venue):
    venue = start_venue(**fix_tables())
    with FixConnections(venue) as connections:
        member, idle = connections.log_on("BROKER1"), connections.log_on("MAKER1")
        member.order(ISINS[0], 1, 10, "100", id="resting")
        resource.prlimit(venue.endpoints.workers["main"], resource.RLIMIT_FSIZE, (1 << 19, 1 << 19))
        assert {fill_log(member)[58], idle.receive()[58]} == {"the venue cannot write to its disk"}
        assert metric(venue, "vorvel_shard_storage_failed") == 1
        assert metric(venue, "vorvel_gateway_fix_storage_failed") == 1
        with pytest.raises(HTTPError, match="503"):
            http_get(f"http://{venue.endpoints.metrics}/healthz")
        with pytest.raises(ClientError, match="cannot write to its disk"):
            Client.connect(venue.address, "BROKER2", PASSWORD, reconnect_s=0)
        assert venue.stop() == 1
        assert "the FIX log of gateway main accepts nothing more" in venue.stderr
        assert "File too large" in venue.stderr

        connections.venue = venue = start_venue(**fix_tables())
        connections.log_on("BROKER2").order(ISINS[0], 2, 10, "100")
        assert int(idle.log_on(connections.address)[34]) == 3
        expected = member.next_in
        assert int(member.log_on(connections.address)[34]) == expected
        assert values(member.until(lambda got: got[35] == "8")[-1], "150 11") == "F resting"


def test_after_a_failed_sync_what_was_not_durable_is_withheld_and_is_told_after_the_next_start(tmp_path):
    stepped, failures = SteppedFix(tmp_path, "disk"), []
    stepped.fix.on_failure = failures.append
    with stepped.sockets:
        broker = stepped.log_on(BROKER1)
        broker.send("D", order("a"))
        stepped.run()
        stepped.log.sync_now()
        assert [one[35] for one in broker.read()] == ["A"]
        stepped.log.log.page[FAILED] = errno.EIO
        broker.send("D", order("never taken"))
        stepped.run()
        broker.log_out_now()
        assert [values(one, "35 34") for one in broker.read()] == ["5 3"]
        assert [error.strerror for error in failures] == [f"a sync failed: {os.strerror(errno.EIO)}"]
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        told = [values(one, "35 34 150 11") for one in stepped.log_on(BROKER1, 4, "|789=2").read()]
    assert told[:3] == ["A 4 - -", "8 2 0 a", "4 3 - -"]
    assert [one for one in told[3:] if one[0] == "8"] == ["8 6 I a"]


def trade_and_go(folder, after_the_first_order=lambda stepped: None):
    """Leaves two orders, and fills that were made while their session was away. Gives its next number."""
    stepped = SteppedFix(folder)
    with stepped.sockets:
        broker = stepped.log_on(BROKER1)
        broker.send("D", order("filled"))
        broker.read()
        after_the_first_order(stepped)
        broker.send("D", order("open"))
        broker.read()
        broker.drop()
        stepped.log_in(BROKER2).ask(sell("s", 13))
        stepped.gateway_log.close()
    return broker.next_out


def told_at_logon(folder, seq=1, more="|141=Y"):
    stepped = SteppedFix(folder)
    with stepped.sockets:
        return [values(one, "35 150 11 39 14") for one in stepped.log_on(BROKER1, seq, more).read()]


def remove(log, older):
    shutil.rmtree(log)


def empty(log, older):
    for path in log.glob("journal/*"):
        path.unlink()


def leave_only_the_mark(log, older):
    for path in log.glob("journal/*.log"):
        path.unlink()


def put_back_an_older_copy(log, older):
    shutil.rmtree(log)
    shutil.copytree(older, log)


@pytest.mark.parametrize("lose", [remove, empty, leave_only_the_mark, put_back_an_older_copy])
def test_a_lost_log_is_noticed_and_its_sessions_must_reset_and_are_restated(tmp_path, caplog, lose):
    log, older = tmp_path / "fix-main", tmp_path / "older"
    seq = trade_and_go(tmp_path, lambda _: shutil.copytree(log, older))
    lose(log, older)
    SteppedFix(tmp_path)  # the loss outlasts a start at which nobody logs on
    assert [record.levelname for record in caplog.records if "fix-main" in record.message] == ["ERROR"]
    assert told_at_logon(tmp_path, seq, "") == ["5 - - - -"]
    assert told_at_logon(tmp_path) == RESTATED
    assert (told_at_logon(tmp_path), len(caplog.records)) == (["A - - - -"], 1)


def test_the_log_from_before_a_loss_is_an_older_copy_however_long_it_is(tmp_path, caplog):
    log, older = tmp_path / "fix-main", tmp_path / "older"
    trade_and_go(tmp_path)
    log.rename(older)
    SteppedFix(tmp_path, later_ns=DAY_NS // 24)
    put_back_an_older_copy(log, older)
    assert (told_at_logon(tmp_path), "is older than" in caplog.text) == (RESTATED, True)


@pytest.mark.parametrize(("lose", "level"), [(remove, "WARNING"), (empty, "ERROR")])
def test_a_folder_with_no_manifests_and_no_log_restates_whoever_has_traded(tmp_path, caplog, lose, level):
    trade_and_go(tmp_path)
    shutil.rmtree(tmp_path / "manifests")
    lose(tmp_path / "fix-main", None)
    prepare_manifests(tmp_path, ["main"], may_have_run=True)
    assert told_at_logon(tmp_path) == RESTATED
    assert [record.levelname for record in caplog.records] == [level]


def test_an_older_copy_without_a_manifest_shows_at_the_logon_and_enters_no_order_twice(tmp_path):
    log, older = tmp_path / "fix-main", tmp_path / "older"
    seq = trade_and_go(tmp_path, lambda _: shutil.copytree(log, older))
    shutil.rmtree(tmp_path / "manifests")
    put_back_an_older_copy(log, older)
    assert told_at_logon(tmp_path, seq, "") == ["5 - - - -"]
    assert told_at_logon(tmp_path) == RESTATED


def test_a_gateway_that_newly_gets_fix_has_lost_nothing(tmp_path, caplog):
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        stepped.log_in(BROKER1).ask(buy("binary"))
    shutil.rmtree(tmp_path / "fix-main")
    prepare_manifests(tmp_path, [], may_have_run=True)
    prepare_manifests(tmp_path, ["main"], may_have_run=True)
    assert (told_at_logon(tmp_path, 5, ""), caplog.text) == (["A - - - -", "2 - - - -"], "")


def test_missing_segments_are_named_and_an_archive_outlasts_the_loss_of_its_log(tmp_path, caplog):
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        churn(stepped.log_on(BROKER1), "c", 1000)
        stepped.gateway_log.close()
    (first := stepped.log.segments.path(0)).unlink()
    stepped = SteppedFix(tmp_path)
    assert f"{first}, offset 0: the segment is missing" in caplog.text
    stepped.gateway_log.retire(DurabilitySettings(), stepped.clock.now() + 9 * DAY_NS, False)
    archived = len(list(stepped.log.segments.archive_folder.iterdir()))
    stepped.log.segments.path(stepped.fix.first_needed // stepped.log.segments.segment_bytes).unlink()
    with pytest.raises(
        DamagedLog, match=r"the segment is missing.*or remove \S+fix-main to have its sessions"
    ):
        SteppedFix(tmp_path)
    for name in ("fix-main", "manifests"):
        shutil.rmtree(tmp_path / name)
    assert "missing or empty" in SteppedFix(tmp_path).gateway_log.loss
    assert len(list(stepped.log.segments.archive_folder.glob("*.lost-*"))) == archived > 0


def test_a_damaged_manifest_stops_the_start(tmp_path):
    SteppedFix(tmp_path)
    whole = (path := manifest_path(tmp_path, "fix-main")).read_bytes()
    for damaged in (
        whole[:-1],
        whole + b"0",
        b"",
        *(whole[:at] + b"\xff" + whole[at + 1 :] for at in (25, 50)),
    ):
        path.write_bytes(damaged)
        with pytest.raises(DamagedLog, match=r"fix-main.manifest, offset 0: the manifest is damaged"):
            SteppedFix(tmp_path)


@pytest.mark.system
def test_verify_and_the_start_tell_of_a_removed_log_and_the_member_gets_its_fill(start_venue, folder):
    venue, data = start_venue(**fix_tables()), folder / "data"
    with closing(FixMember("BROKER1")) as member:
        member.log_on(venue.endpoints.gateways[0].fix)
        member.order(ISINS[0], 1, 10, "100", id="resting")
        shutil.copytree(data / "fix-main", folder / "older")
        member.log_out()
    mark = Segments(data, "fix-main", "journal", venue.config.venue.segment_bytes).read_mark
    wait_until(lambda: read_manifest(data, "fix-main").position == mark() > 500)
    with Client.connect(venue.address, "BROKER2", PASSWORD) as client:
        client.order(ISINS[0], Side.SELL, 4, "100")
    assert (venue.stop(), status_of("verify", data)) == (0, 0)
    for lose in (put_back_an_older_copy, empty, remove):
        lose(data / "fix-main", folder / "older")
        assert status_of("verify", data) == 1
    venue = start_venue(**fix_tables())
    assert "fix-main/journal: missing or empty" in venue.stderr
    with FixConnections(venue) as connections:
        assert "ResetSeqNumFlag" in member.log_on(connections.address)[58]
        member.close()
        member = connections.log_on("BROKER1")
        told = member.until(lambda got: got.get(148) == "Restatement complete")
        assert [values(one, "150 11 151") for one in told[1:-1]] == ["I resting 6", "F resting 6"]
        cancel = f"41=resting|11=cancel|55={ISINS[0]}|54=1|60={now()}"
        assert values(member.ask("F", cancel), "150 14") == "4 4"
    assert (venue.stop(), status_of("verify", data)) == (0, 0)
