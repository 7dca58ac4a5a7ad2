"""Commands that span shards or sessions, and what a session gets after its connection has ended."""

import pytest

from tests.support.connections import BinaryConnections
from tests.support.raw_member import by_shard
from tests.support.shorthand import BOND, ETP, SHARE, briefly, buy, cancel, mass_quote, quote, sell
from tests.support.small_venue import MEMBERS
from tests.support.waiting import metric, wait_until
from vorvel_hft.wire.messages import CancelScope, Download, Logout, LogoutReason, MassCancel, Modify


def test_a_mass_quote_and_a_mass_cancel_are_answered_by_every_shard(connections):
    maker = connections.log_in("MAKER1")
    share, bond, etp = (f"quote {id} accepted" for id in (SHARE, BOND, ETP))
    unknown = "reject unknown_instrument"
    assert (
        briefly(maker.ask(mass_quote(SHARE, 99, BOND, ETP)))
        == {
            1: [share, unknown, bond, etp, "done mass_quote 4"],
            2: [share, unknown, "done mass_quote 2", bond, etp, "done mass_quote 2"],
        }[connections.venue.shards]
    )
    maker.ask(buy("spared", price=99))
    share, bond, etp = (f"quote {id} removed member" for id in (SHARE, BOND, ETP))
    assert (
        briefly(maker.ask(MassCancel(scope=CancelScope.QUOTES)))
        == {
            1: [bond, share, etp, "done mass_cancel 3"],
            2: [share, "done mass_cancel 1", bond, etp, "done mass_cancel 2"],
        }[connections.venue.shards]
    )


def test_the_session_that_entered_an_order_or_quote_gets_a_copy_of_what_another_does_to_it(connections):
    first, second = connections.log_in("MAKER1"), connections.log_in("MAKER1.2")
    first.ask(buy("a", price=99), quote(BOND))
    changes = ["modified a", "cancelled a member", "quote 1 accepted"]
    assert briefly(second.ask(Modify(instrument=BOND, ref="a", qty=5), cancel("a"), quote(BOND))) == changes
    copies = first.news()
    assert briefly(copies) == [f"{change} (copy)" for change in changes]
    assert {copy.command_seq for copy in copies} == {0}


def test_a_member_cannot_touch_another_members_order(connections):
    owner, other = connections.log_in("BROKER1"), connections.log_in("BROKER2")
    owner.ask(buy("a"))
    assert briefly(other.ask(cancel("a"))) == ["reject a unknown_order"]
    other.ask(MassCancel())
    assert owner.news() == []


def test_a_download_has_the_orders_and_fills_of_the_members_sessions_and_no_others(connections):
    name = next(connections.venue.spare_members)
    first, second, other = (
        connections.log_in(name),
        connections.log_in(f"{name}.2"),
        connections.log_in("BROKER2"),
    )
    first.ask(buy("share", instrument=SHARE))
    second.ask(buy("bond"))
    other.ask(sell("x", 3, instrument=SHARE))
    other.ask(sell("y", 4), sell("theirs", price=101))
    assert briefly(first.news()) == ["fill share 3"]
    share, bond = "open share (download)", "open bond (download)"
    share_fill, bond_fill = "fill share 3 (download)", "fill bond 4 (download)"
    assert (
        briefly(first.ask(Download()))
        == {
            1: [bond, share, share_fill, bond_fill, "done download 2"],
            2: [share, share_fill, "done download 1", bond, bond_fill, "done download 1"],
        }[connections.venue.shards]
    )


def test_a_resumed_session_gets_what_it_missed_and_its_resent_commands_are_dropped(connections):
    member, other = connections.log_in("BROKER1"), connections.log_in("BROKER2")
    fields, commands = member.resumption(), [buy("a", instrument=SHARE), buy("b")]
    fields["last_reports"] = list(fields["last_reports"])
    lost = member.ask(*commands)
    member.close()
    other.ask(sell("c", 4))
    member = connections.log_in("BROKER1", **fields)
    member.send(*commands)
    heard = member.ask(cancel("b"))
    heard = by_shard(heard + member.news())
    assert heard[:2] == lost
    assert briefly(heard[2:]) == ["fill b 4", "cancelled b member"]


@pytest.mark.parametrize("ending", ["drop", "logout"])
def test_cancel_on_disconnect_takes_the_sessions_own_orders_and_quotes(connections, ending):
    member, colleague = (
        connections.log_in("MAKER1", cancel_on_disconnect=True),
        connections.log_in("MAKER1.2"),
    )
    member.ask(buy("a", price=9, instrument=SHARE), quote(ETP))
    colleague.ask(buy("spared"))
    if ending == "logout":
        *heard, logout = member.log_out()
        assert logout == Logout()
    else:
        heard = connections.resume(member).take(2)
    assert briefly(by_shard(heard)) == ["cancelled a disconnect", "quote 3 removed disconnect"]
    assert briefly(colleague.ask(cancel("spared"))) == ["cancelled spared member"]


def test_a_flood_that_is_not_read_is_answered_in_full_and_holds_up_nobody(connections):
    flooder, other = connections.log_in("BROKER1"), connections.log_in("BROKER2")
    first_seq, command = flooder.next_seq, cancel("none")
    for round in range(4):
        flooder.send(*[command] * 5000)
        assert briefly(other.ask(buy(str(round)))) == [f"accepted {round}"]
    assert [report.command_seq for report in flooder.take(20_000)] == list(range(first_seq, flooder.next_seq))
    assert flooder.news() == []


def test_a_frame_stays_whole_while_sessions_come_and_go_and_so_change_who_reads_its_socket(shared_venue):
    with BinaryConnections(shared_venue) as connections:
        member = connections.log_in("BROKER1")
        for _ in range(2):
            frames = member.frame(buy("a")) + member.frame(cancel("a"))
            member.write(frames[:30])
            others = [connections.log_in(each["member"] + ".2") for each in MEMBERS[:4]]
            member.write(frames[30:-10])
            assert [briefly(other.ask(cancel("none"))) for other in others] == [
                ["reject none unknown_order"]
            ] * 4
            for other in others:
                other.close()
            wait_until(lambda: metric(shared_venue, "vorvel_gateway_sessions") == 1)
            member.write(frames[-10:])
            assert briefly(member.take(2)) == ["accepted a", "cancelled a member"]


def test_a_member_whose_reports_leave_the_replay_window_is_logged_out_and_cannot_replay_them(
    start_and_connect,
):
    connections = start_and_connect("shm", venue={"replay_window_bytes": 2**16})
    slow, other = connections.log_in("BROKER1"), connections.log_in("MAKER1")
    slow.send(buy("a", price=99), *[cancel("none")] * 8000)

    def too_slow():
        other.send(*[mass_quote(*[99] * 100)] * 30)
        other.take(30 * 101)
        return metric(connections.venue, "vorvel_gateway_logouts_total", reason="too_slow")

    wait_until(too_slow)
    again = connections.resume(slow)
    assert not again.response.replay_complete
    again.last_reports = [position.last_report_seq for position in again.response.positions]
    assert briefly(again.ask(Download())) == ["open a (download)", "done download 1"]


def test_the_configured_rate_and_a_second_gateway_are_used(start_and_connect):
    members = [MEMBERS[0] | {"rate": 1}, *MEMBERS[1:]]
    sessions = [{"name": f"BROKER{n}", "member": f"BROKER{n}", "gateway": f"g{n}"} for n in (1, 2)]
    threads = [
        {"name": "a", "gateways": ["g1"], "shards": [0]},
        {"name": "b", "gateways": ["g2"], "shards": [1]},
    ]
    gateways = [{"name": "g1"}, {"name": "g2"}]
    connections = start_and_connect(
        shards=2, members=members, sessions=sessions, gateways=gateways, threads=threads
    )
    assert connections.connect().log_in("BROKER2").reason == LogoutReason.BAD_CREDENTIALS
    limited, other = connections.log_in("BROKER1"), connections.log_in("BROKER2", gateway=1)
    assert briefly(limited.ask(buy("a"), buy("b"))) == ["accepted a", "reject b throttled"]
    other.ask(sell("c"))
    assert briefly(limited.take(1) + other.take(1)) == ["fill a 10", "fill c 10"]
