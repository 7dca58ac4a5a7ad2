"""A quick share of the seeds, and faults planted in the real code to show that each check can fail."""

from collections import Counter

import pytest
from msgspec.structs import replace

from tests.simulation import __main__ as command
from tests.simulation.checks import Violation
from tests.simulation.world import World, simulate
from tests.support.shorthand import BOND
from vorvel_hft.client.session import Session
from vorvel_hft.replication import mirrors
from vorvel_hft.replication.checks import Checks
from vorvel_hft.replication.mirrors import JournalMirrors
from vorvel_hft.replication.primary import Primary
from vorvel_hft.replication.standby import Standby
from vorvel_hft.shard import durable_shard
from vorvel_hft.transport._transport import COMMITTED
from vorvel_hft.venue.supervisor.states import State
from vorvel_hft.wire import messages as m

SEEDS_TO_CATCH = range(100)  # each planted fault shows within the first few


def test_a_quick_share_of_the_seeds_passes_and_meets_the_faults():
    counts = sum(map(simulate, range(20)), Counter())
    wanted = [
        "level process",
        "level disk",
        "level replica",
        "cut power",
        "kill shards",
        "write torn",
        "lose log buffers",
        "partition",
        "promote",
        *(f"state {state}" for state in State if state is not State.STOPPED),
    ]
    assert [name for name in (*wanted, "copy sent", "hashes compared", "reports") if not counts[name]] == []


@pytest.mark.system
def test_more_seeds_pass_and_meet_the_rarer_faults():
    counts = sum(map(simulate, range(20, 100)), Counter())
    wanted = ["forced", "release", "tail cut", "tail given back", "logs set aside", "disk stops host"]
    wanted += ["pushed back", "readers lapped"]
    assert [name for name in wanted if not counts[name]] == []


def test_a_seed_repeats_exactly():
    assert simulate(5) == simulate(5)


def acknowledge_without_the_standby(monkeypatch):
    require = JournalMirrors.require_standby
    monkeypatch.setattr(JournalMirrors, "require_standby", lambda self, _: require(self, False))


def act_before_the_standby_has_the_entry(monkeypatch):
    role_state = Primary.role_state
    monkeypatch.setattr(Primary, "role_state", lambda self: replace(role_state(self), ledger_bytes=1 << 62))


def trust_a_lapsed_lease(monkeypatch):
    monkeypatch.setattr(Standby, "is_whole", property(lambda self: self._lease_end_ns is not None))


def acknowledge_before_the_sync(monkeypatch):
    for module in (durable_shard, mirrors):
        monkeypatch.setattr(module, "required_word", lambda _: COMMITTED)


def resend_under_a_new_number(monkeypatch):
    on_login = Session._on_login

    def resend_too_much(self, response, now_ns):
        yield from on_login(self, response, now_ns)
        for exchange in list(self.unsettled.values())[:1]:
            self.submit(exchange.command)

    monkeypatch.setattr(Session, "_on_login", resend_too_much)


def pass_a_report_on_twice(monkeypatch):
    on_report = Session._on_report

    def stutter(self, report, now_ns):
        yield from on_report(self, report, now_ns)
        yield from [report] * (report.report_seq == 7)

    monkeypatch.setattr(Session, "_on_report", stutter)


def lose_orders_from_the_book(monkeypatch):
    """At the very end, so that no recovery or standby notices first."""
    check = World._check

    def cancel_unseen(world):
        engine = world.primary.shards[BOND % world.setup.shards].engine
        for number, (_, _, member, ref, _) in enumerate(engine.book(BOND, m.Side.BUY), 10**9):
            engine.execute(m.Cancel(seq=number, instrument=BOND, ref=ref).encode(), engine.time, member)
        check(world)

    monkeypatch.setattr(World, "_check", cancel_unseen)


def misread_the_primarys_hashes(monkeypatch):
    note = Checks.note_primary
    monkeypatch.setattr(
        Checks,
        "note_primary",
        lambda self, digests: note(self, {log: dict.fromkeys(some, "0") for log, some in digests.items()}),
    )


@pytest.mark.parametrize(
    ("plant", "kind"),
    [
        (acknowledge_before_the_sync, "lost"),
        (resend_under_a_new_number, "twice"),
        (pass_a_report_on_twice, "order"),
        (lose_orders_from_the_book, "balance"),
        (misread_the_primarys_hashes, "standby"),
        pytest.param(acknowledge_without_the_standby, "lost", marks=pytest.mark.system),
        pytest.param(act_before_the_standby_has_the_entry, "lost", marks=pytest.mark.system),
        pytest.param(trust_a_lapsed_lease, "lost", marks=pytest.mark.system),
    ],
)
def test_a_planted_fault_is_caught(monkeypatch, plant, kind):
    plant(monkeypatch)
    for seed in SEEDS_TO_CATCH:
        try:
            simulate(seed)
        except Violation as violation:
            if violation.kind == kind:
                return
    pytest.fail(f"no seed showed {plant.__name__}")


def test_the_command_prints_a_failing_seed_and_exits_with_1(monkeypatch, capsys):
    assert command.main(["--seeds", "3:4"]) == 0
    pass_a_report_on_twice(monkeypatch)
    assert command.main(["--seeds", "3:4"]) == 1
    assert "seed 3 failed: order" in capsys.readouterr().out
