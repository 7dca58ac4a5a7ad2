"""A pair's decisions in chosen cases, on the simulator's hosts and with no random fault."""

import shutil
from contextlib import closing

import pytest

from tests.simulation.host import LEASE_NS, Setup
from tests.simulation.world import World
from vorvel_hft.admin.pair import Promote, Release
from vorvel_hft.errors import UserError
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.replication import messages
from vorvel_hft.replication.checks import Checks
from vorvel_hft.replication.primary import LISTEN_NS
from vorvel_hft.replication.role_file import ROLE_FILE, read_role
from vorvel_hft.wire.internal import DefineSession, SetBehaviour

SIGNED = {"who": "a test", "why": "a test"}


class Calm(World):
    def until(self, condition, trading=True):
        for _ in range(3000):
            if condition():
                return
            self.step(trading)
        raise AssertionError([host.pair and host.pair.status() for host in self.hosts])

    def pass_time(self, duration_ns):
        end = self.clock.now() + duration_ns
        self.until(lambda: self.clock.now() >= end)

    def partition(self, cut=True):
        for end in (end for ends in self.links for end in ends):
            end.cut = cut

    def send_members_home(self):
        while self.members:
            self.members.pop().drop()

    def promote(self, **fields):
        self.other(self.primary).pair.ask(Promote(**SIGNED, **fields))
        self.primary = self.other(self.primary)


def status(host):
    return host.pair.status()


@pytest.fixture
def level():
    return "replica"


@pytest.fixture
def world(folder, level):
    """With a standby that is as whole as the level allows, and some trading behind it."""
    world = Calm(1, folder, setup=Setup(level, paired=True, shards=1, gateways=1))
    a, b = world.hosts
    a.start(first_as_primary=True)
    a.open_market()
    b.start()
    world.until(lambda: status(b).whole if level == "replica" else status(a).following)
    world.until(lambda: all(member.life.reports for member in world.members))
    yield world
    world.close()


def test_a_cut_off_primary_acknowledges_nothing_more_and_then_becomes_the_standby(world):
    a, b = world.hosts
    world.partition()
    world.promote()
    confirmed = b.shards[0].journal.committed
    world.pass_time(3 * LEASE_NS)
    assert a.shards[0].journal.committed > confirmed >= a.released(0)
    assert (status(a).state, status(b).degraded) == ("stalled", True)
    world.partition(False)
    world.finish()
    assert (status(a).role, status(b).degraded, world.counts["tail cut"]) == ("standby", False, 1)


def test_an_old_primary_that_starts_again_runs_no_shard(world):
    a, _ = world.hosts
    a.kill()
    world.partition()
    world.promote()
    a.start(first_as_primary=True)
    world.pass_time(3 * LEASE_NS)
    assert (status(a).state, a.shards) == ("waiting", [])


def test_a_release_is_refused_until_the_standby_can_no_longer_be_promoted_unforced(world):
    a, b = world.hosts
    world.partition()
    world.until(lambda: not status(a).following)
    with pytest.raises(Refusal, match="ask again"):
        a.pair.ask(Release(**SIGNED))
    world.until(lambda: not status(a).release_in_s)
    assert a.pair.ask(Release(**SIGNED)).degraded
    assert not status(b).whole
    with pytest.raises(Refusal, match="may have been released"):
        world.promote()


def test_no_word_of_the_operator_counts_once_the_primary_has_said_that_it_was_released(world):
    a, b = world.hosts
    world.partition()
    world.until(lambda: not (status(a).following or status(a).release_in_s or status(b).connected))
    a.pair.ask(Release(**SIGNED))
    world.partition(False)
    world.until(lambda: status(b).connected)
    with pytest.raises(Refusal, match="not known to have all"):
        world.promote(never_released=True)


def test_a_standby_that_has_restarted_is_not_whole_whatever_the_operator_vouches(world):
    a, b = world.hosts
    a.kill()
    b.kill()
    b.start()
    with pytest.raises(Refusal, match="not known to have all"):
        world.promote(never_released=True)


def test_a_primary_takes_back_what_a_power_cut_took(world):
    a, _ = world.hosts
    world.until(lambda: a.released(0) > a.synced(0))
    a.kill()
    a.disk.cut_power(world.random, survival=0)
    a.start()
    world.finish()
    assert world.counts["tail given back"] == 1


def test_an_empty_standby_begins_at_the_latest_snapshot_and_can_take_over(world):
    a, b = world.hosts
    a.shards[0].agent.request_snapshot()
    world.until(lambda: status(b).checks)
    b.replace_disk()
    b.start()
    world.until(lambda: status(b).whole)
    assert b.shards[0].agent.snapshot_position == a.shards[0].agent.snapshot_position > 0
    a.kill()
    world.promote()
    world.finish()


def test_hosts_that_differ_in_a_setting_refuse_each_other(world):
    a, b = world.hosts
    b.kill()
    b.shape = {"capacity.orders_max": "9"}
    b.start()
    world.until(lambda: status(a).problem and status(b).problem)
    assert status(b).problem.startswith("capacity.orders_max is 9 here and 4000 on the other host")
    assert (a.is_open, b.shards) == (False, [])


def test_an_action_waits_until_the_standby_has_its_entry(world):
    a, b = world.hosts
    world.partition()
    assert world.faults.act(a)
    world.pass_time(2 * LEASE_NS)
    assert world.faults.acknowledged == []
    world.partition(False)
    world.until(lambda: world.faults.acknowledged)
    assert (b.path / "ledger.log").read_bytes() == (a.path / "ledger.log").read_bytes()


def test_a_standby_whose_state_differs_is_barred_even_after_a_restart(world):
    a, b = world.hosts
    a.shards[0].agent.request_snapshot()
    world.until(lambda: status(b).checks == 1)
    b.shards[0].engine.execute(DefineSession(session=7, member=1).encode(), b.shards[0].engine.time)
    a.shards[0].agent.request_snapshot()
    world.until(lambda: status(a).mismatch)
    a.kill()
    b.kill()
    b.start()
    with pytest.raises(Refusal, match="is not the primary's"):
        world.promote(force=True)


def test_hashes_are_compared_once_each_whichever_host_is_first():
    checks = Checks()
    checks.pass_over({"shard-0": 100})
    checks.note_primary({"shard-0": {64: "old", 200: "a"}})
    assert (checks.compare({"shard-0": {64: "other", 300: "b"}}), checks.count) == ("", 0)
    checks.note_primary({"shard-0": {300: "b"}})
    for _ in range(2):
        assert (checks.compare({"shard-0": {200: "a"}}), checks.count) == ("", 2)


@pytest.mark.parametrize("level", ["disk", "replica"])
def test_a_primary_that_lost_its_folder_opens_no_venue_and_follows_the_promoted_standby(world):
    a, b = world.hosts
    world.send_members_home()
    a.replace_disk()
    a.start(first_as_primary=True)
    world.until(lambda: status(b).problem, trading=False)
    assert "promote the standby" in status(b).problem
    world.partition()
    world.pass_time(2 * LISTEN_NS)
    assert (a.shards, world.counts["logs set aside"]) == ([], 0)
    world.promote(force=True)
    world.partition(False)
    world.until(lambda: status(b).following, trading=False)
    assert (status(a).role, status(a).epoch) == ("standby", 2)


@pytest.mark.parametrize("level", ["disk"])
def test_a_venue_begun_unheard_in_place_of_a_lost_folder_closes_on_hearing_the_later_epoch(world):
    a, b = world.hosts
    world.send_members_home()
    world.partition()
    a.replace_disk()
    world.until(lambda: not status(b).connected, trading=False)
    world.promote(force=True)
    a.start(first_as_primary=True)
    a.open_market()
    world.until(lambda: a.is_open and b.is_open, trading=False)
    world.partition(False)
    world.until(lambda: status(a).state == "waiting" and status(a).problem, trading=False)
    assert "is a primary too" in status(a).problem
    assert (a.is_open, b.is_open) == (False, True)


@pytest.mark.parametrize(("skew_ns", "way"), [(5 * 10**9, "s ahead of"), (-(10**9), "s behind")])
def test_a_standby_says_when_its_clock_is_not_the_primarys(world, skew_ns, way):
    _, b = world.hosts
    world.pass_time(LEASE_NS)
    assert status(b).problem is None
    b.skew_ns = skew_ns
    world.until(lambda: status(b).problem)
    assert way in status(b).problem
    assert status(b).whole
    b.skew_ns = 0
    world.until(lambda: not status(b).problem)


def test_who_promoted_or_released_and_why_is_written_with_the_role(world):
    a, b = world.hosts
    a.kill()
    world.promote()
    a.start()
    world.until(lambda: not status(b).degraded)
    a.kill()
    world.until(lambda: not (status(b).following or status(b).release_in_s))
    b.pair.ask(Release(who="Ada", why="its disk is gone"))
    records = [(one.op, one.who, one.why) for one in read_role(b.path).audit_records]
    assert records == [("promote", "a test", "a test"), ("release", "Ada", "its disk is gone")]


def test_a_primary_restored_from_a_backup_does_not_open(world, folder):
    a, b = world.hosts
    a.stop()
    shutil.copytree(a.path, folder / "backup")
    a.start()
    world.until(lambda: a.is_open)
    a.replace_disk()
    shutil.copytree(folder / "backup", a.path, dirs_exist_ok=True)
    a.start()
    world.until(lambda: status(a).problem)
    assert "later than this one" in status(a).problem
    assert (a.shards, status(b).role) == ([], "standby")


def restart(world, host, behaviour_max):
    host.stop()
    host.behaviour_max = behaviour_max
    host.start()
    world.until(lambda: status(host).following or status(host).problem)


@pytest.mark.parametrize("older", [0, 1])
def test_a_pair_moves_to_a_behaviour_version_once_both_hosts_know_it(folder, older):
    with closing(Calm(1, folder, setup=Setup("replica", paired=True, shards=1, gateways=1))) as world:
        a, b = world.hosts
        world.hosts[older].behaviour_max = 1
        a.start(first_as_primary=True)
        a.open_market()
        b.start()
        world.until(lambda: status(b).whole)
        assert a.role_state.behaviour == 1
        assert not any("moved_to" in (host.path / ROLE_FILE).read_text() for host in world.hosts)
        restart(world, world.hosts[older], 2)
        world.until(lambda: status(a).following and status(b).whole)
        assert a.role_state.behaviour == 2
        world.promote()
        assert b.role_state.behaviour == 2


@pytest.mark.parametrize("older", [0, 1])
def test_a_host_that_does_not_know_the_venues_behaviour_version_is_refused(world, older):
    other = world.hosts[1 - older]
    restart(world, world.hosts[older], 1)
    world.until(lambda: status(other).problem)
    assert "the release on the other host knows only up to 1; upgrade it" in status(other).problem
    assert status(world.hosts[older]).problem
    assert not any(status(host).following for host in world.hosts)


def test_a_primary_whose_shards_moved_outside_the_pair_refuses_an_older_standby(folder):
    with closing(Calm(1, folder, setup=Setup("process", paired=True, shards=1, gateways=1))) as world:
        a, b = world.hosts
        a.start(first_as_primary=True)
        a.open_market()
        a.control(0, SetBehaviour(version=2))
        world.until(lambda: a.shards[0].engine.behaviour == 2)
        a.stop()
        a.start()
        b.behaviour_max = 1
        b.start()
        world.until(lambda: status(a).problem and status(b).problem)
        assert "moved to behaviour version 2" in status(a).problem
        assert (status(b).state, b.shards) == ("waiting", [])


@pytest.mark.parametrize(
    ("data", "cause"), [(b"\x81\xa7version\x02", "speaks version 2"), (b"\x01\x02", "no message of a pair")]
)
def test_a_message_that_cannot_be_read_shows_as_a_problem(world, data, cause):
    a, _ = world.hosts
    a.pair.hear(data)
    assert cause in status(a).problem


@pytest.mark.parametrize(
    ("log", "part"), [("shard-7", "journal"), ("shard-0", "../x"), ("shard-0", "events")]
)
def test_a_piece_that_has_no_place_is_refused(world, log, part):
    with pytest.raises(UserError, match="has no place"):
        world.hosts[1].pair_folder.put(messages.Piece(log=log, part=part, offset=0, data=b"x"))


@pytest.mark.parametrize(("text", "cause"), [('{"version": 2}', "run the release"), ("{", "damaged")])
def test_a_role_that_cannot_be_read_stops_the_start(folder, text, cause):
    (folder / ROLE_FILE).write_text(text)
    with pytest.raises(UserError, match=cause):
        read_role(folder)
