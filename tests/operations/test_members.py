"""Members, sessions, kills, agreements and conditions."""

import msgspec
import pytest

from tests.support.simulated_admin import AUCTION, Venue, changed
from tests.support.small_venue import BOND, ETP, RFE_ETP, SHARE
from vorvel_hft.errors import UserError
from vorvel_hft.operations.actions.members import Kill
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.preflight import BLOCKED_CLIENTS_MAX
from vorvel_hft.wire.internal import Action, Trade
from vorvel_hft.wire.messages import RfeFlag

MAKER = {"isin": BOND, "member": "MAKER1"}


@pytest.mark.parametrize(
    ("target", "killed"),
    [
        ({"member": "BROKER1"}, [True, True, True]),
        ({"session": "SECOND"}, [False, False, True]),
        ({"member": "BROKER1", "client": 7}, [False, True, False]),
    ],
)
def test_a_kill_cancels_and_blocks_its_target_alone_on_every_shard(venue, target, killed):
    def enter():
        senders = [("BROKER1", 0), ("BROKER1", 7), ("SECOND", 0)]
        books = [(BOND, "99"), (SHARE, "10")]
        return [
            venue.order(s, isin, "buy", price, client_code=c) for isin, price in books for s, c in senders
        ]

    venue.do("add_session", session="SECOND", member="BROKER1", password_hash="x")
    enter()
    venue.order("BROKER2", BOND, "buy", "99", client_code=7)
    venue.do("kill", **target)
    assert venue.removals() == ["killed"] * 2 * sum(killed)
    venue.restart()
    assert [result == "blocked" for result in enter()] == killed * 2
    venue.do("unblock", **target)
    assert set(enter()) == {"accepted"}


def test_a_kill_reaches_a_frozen_book():
    venue = Venue("2026-03-06T10:00")
    venue.cross(AUCTION, "10")
    venue.move_to("2026-03-06T11:50")
    venue.do("kill", member="BROKER1")
    venue.move_to("2026-03-06T12:00")
    assert not venue.take(Trade)


@pytest.mark.parametrize("member", ["BROKER1", "SPECIALIST1"])
def test_nothing_of_a_killed_member_trades_out_of_an_rfe_phase(venue, member):
    venue.quote("SPECIALIST1", RFE_ETP, "24.9", "25.1", RfeFlag.ON)
    venue.order("BROKER1", RFE_ETP, "buy", "25.1")
    venue.order("BROKER1", RFE_ETP, "sell", "25")
    venue.do("kill", member=member)
    assert len(venue.take(Trade)) == (member == "SPECIALIST1")
    assert venue.ask("show_orders", member=member) == []


def test_the_engines_limit_on_blocked_clients_is_foreseen(venue):
    for client in range(1, BLOCKED_CLIENTS_MAX + 1):
        venue.do("kill", member="BROKER1", client=client)
    assert "which is the most" in venue.refusal("kill", member="BROKER1", client=999)


def test_a_new_member_trades_and_the_gateways_hear_of_it(venue):
    venue.do("add_member", member="NEW", role="order_flow_provider", orders_max=20, rate=50)
    venue.do("add_session", session="NEW", member="NEW", password_hash="x")
    assert (venue.gateways.access.sessions[-1].number, venue.gateways.access.rates["NEW"]) == (5, 50)
    venue.restart()
    assert venue.order("NEW", BOND, "buy", "99") == "accepted"


def test_a_hash_reaches_the_gateways_and_no_event_or_answer(venue):
    venue.do("set_password", session="BROKER1", password_hash="SECRET")
    venue.refusal("set_password", session="NOBODY", password_hash="SECRET")
    venue.restart()
    assert venue.gateways.access.sessions[0].password_hash == "SECRET"
    venue.edit(hashes={"BROKER1": "SECRET2"})
    answers = [venue.ask(op) for op in ("status", "dry_run", "show_history")]
    logs = b"".join(block for shard in venue.shards for _, block in shard.log)
    assert b"SECRET" not in logs + msgspec.json.encode(answers)


def test_what_the_gateways_could_not_apply_is_refused(venue):
    def check(access):
        raise Refusal("no such gateway")

    venue.gateways.check = check
    assert venue.refusal("add_session", session="S", member="BROKER1", password_hash="x") == "no such gateway"


def test_a_members_orders_and_quotes_are_shown_and_it_is_told_nothing(venue):
    venue.quote("MAKER1", BOND, "99", "101")
    venue.order("MAKER1", SHARE, "sell", "10")
    venue.take()
    rows = venue.ask("show_orders", member="MAKER1")
    expected = [("quote", "buy", 99), ("quote", "sell", 101), ("order", "sell", 10)]
    assert [(row.kind, row.side, row.price) for row in rows] == expected
    assert {event.session for event in venue.take()} == {0}
    assert venue.ask("status").members[3].pool_entries == 2


def test_who_and_why_stay_text_in_the_ledger_and_fit_the_journal(venue):
    who, why = "società\\" * 8, 'a "line"\nand ' + "€" * 900
    venue.do("kill", member="BROKER1", who=who, why=why)
    action = venue.take(Action)[0]
    assert action.who == "societ\\u00e0\\\\societ\\u00e0\\\\s..."
    assert action.why.endswith("\\u20ac...")
    venue.restart()
    assert [(row.who, row.why) for row in venue.ask("show_history", limit=1)] == [(who, why)]


@pytest.mark.parametrize("why", ["", " ", "x" * 1001, "\ud800"])
def test_an_action_needs_a_reason_that_can_be_kept(venue, why):
    with pytest.raises(UserError, match="kill"):
        venue.admin.perform(Kill(member="BROKER1", who="desk-1", why=why))


@pytest.mark.parametrize(
    ("elsewhere", "last_day"), [("italy", "03-08"), ("abroad", "03-16"), ("none", "03-31")]
)
def test_an_exit_takes_its_notice_and_needs_no_operator_on_the_day(elsewhere, last_day):
    venue = Venue(instruments=changed(BOND, listed_elsewhere=elsewhere))
    assert "art. 8" in venue.refusal("end_agreement", last_day="2026-03-07", **MAKER)
    venue.do("end_agreement", **MAKER)
    assert f"until 2026-{last_day}" in venue.notices()[0]
    venue.restart(f"2026-{last_day}T10:00")
    assert venue.quote("MAKER1", BOND, "99", "101") != "not_permitted"
    rate = venue.gateways.access.rates["MAKER1"]
    venue.move_to(f"2026-{last_day}T23:59")
    for shard in venue.shards:
        shard.move_to(venue.admin.next_wake)
    venue.admin.tend()
    assert venue.quote("MAKER1", BOND, "99", "101") == "not_permitted"
    assert venue.gateways.access.rates["MAKER1"] < rate


def test_an_agreement_starts_on_its_day_and_can_change_its_kind():
    venue = Venue(instruments=changed(BOND, market_makers=[]))
    venue.do("start_agreement", kind="mifid", first_day="2026-03-03", **MAKER)
    assert venue.quote("MAKER1", BOND, "99", "101") == "not_permitted"
    venue.restart("2026-03-04T10:00")
    assert venue.quote("MAKER1", BOND, "99", "101") == "accepted"
    venue.do("start_agreement", kind="bid_only", **MAKER)
    agreements = venue.ask("show_instrument", isin=BOND).agreements
    assert [(one.kind, one.end and one.end.day) for one in agreements] == [("mifid", 3), ("bid_only", None)]
    assert venue.removals() == []


def test_a_branded_bond_takes_a_market_maker_only_with_its_issuers_consent():
    venue = Venue(instruments=changed(BOND, market_makers=[], branded=True))
    assert "art. 3" in venue.refusal("start_agreement", kind="mifid", **MAKER)
    venue.do("start_agreement", kind="mifid", issuer_consent=True, **MAKER)
    assert venue.quote("MAKER1", BOND, "99", "101") == "accepted"


def test_conditions_are_published_and_kept_until_they_end(venue):
    venue.do("declare", condition="stress", segment="equities")
    venue.do("declare", condition="exceptional", member="MAKER1")
    assert venue.notices() == ["The equities segment is in stressed market conditions (Book 2, art. 9)."]
    venue.restart()
    assert [len(venue.ask("show_instrument", isin=isin).measures) for isin in (ETP, BOND)] == [2, 1]
    assert "already" in venue.refusal("declare", condition="stress", segment="equities")
    venue.do("end_condition", condition="stress", segment="equities")
    assert [row.terms for row in venue.ask("status").measures] == [
        {"condition": "exceptional", "member": "MAKER1"}
    ]
    assert "no longer" in venue.ask("show_notices")[0].text


@pytest.mark.parametrize(
    ("op", "fields", "cause"),
    [
        ("kill", {}, "give a member"),
        ("kill", {"member": "BROKER"}, "did you mean"),
        ("kill", {"session": "BROKER1", "client": 1}, "not the session"),
        ("kill", {"session": "BROKER1", "member": "BROKER2"}, "is BROKER1's"),
        ("unblock", {"member": "BROKER1"}, "no kill names"),
        ("add_member", {"member": "BROKER1", "role": "order_flow_provider"}, "never given twice"),
        ("add_member", {"member": "né", "role": "order_flow_provider"}, "does not fit"),
        (
            "add_member",
            {"member": "N", "role": "order_flow_provider", "orders_max": 21},
            "capacity.orders_max",
        ),
        ("add_member", {"member": "N", "role": "order_flow_provider", "preferred_lp": "X"}, "not a member"),
        (
            "add_session",
            {"session": "BROKER1", "member": "BROKER1", "password_hash": "x"},
            "never given twice",
        ),
        ("add_session", {"session": "a b", "member": "BROKER1", "password_hash": "x"}, "no space"),
        ("start_agreement", {"isin": BOND, "member": "BROKER1", "kind": "mifid"}, "order_flow_provider"),
        ("start_agreement", MAKER | {"kind": "mifid"}, "already has"),
        ("start_agreement", MAKER | {"kind": "voluntary"}, "art. 8"),
        ("start_agreement", MAKER | {"kind": "bid_only", "isin": SHARE}, "art. 6"),
        ("start_agreement", MAKER | {"kind": "mifid", "isin": RFE_ETP}, "art. 3"),
        ("start_agreement", MAKER | {"kind": "mifid", "isin": RFE_ETP, "specialist": True}, "art. 3"),
        ("start_agreement", MAKER | {"kind": "mifid", "isin": AUCTION}, "do not reach"),
        ("end_agreement", MAKER | {"isin": RFE_ETP}, "no agreement"),
        ("declare", {"condition": "stress", "member": "MAKER1"}, "art. 9"),
        ("declare", {"condition": "exceptional", "member": "BROKER1"}, "no obligations"),
        ("end_condition", {"condition": "stress"}, "not declared"),
    ],
)
def test_a_refusal_names_its_cause(venue, op, fields, cause):
    assert cause in venue.refusal(op, **fields)


@pytest.mark.parametrize(("first_day", "ends"), [("03-05", ["03-04", "03-31"]), ("05-04", ["03-31"])])
def test_an_exit_also_reaches_an_agreement_that_was_to_follow(venue, first_day, ends):
    venue.do("start_agreement", kind="bid_only", first_day=f"2026-{first_day}", **MAKER)
    venue.do("end_agreement", **MAKER)
    assert [f"{one.end:%m-%d}" for one in venue.ask("show_instrument", isin=BOND).agreements] == ends
    venue.restart("2026-05-05T10:00")
    assert venue.quote("MAKER1", BOND, "99", "101") == "not_permitted"


def test_a_hash_in_the_files_that_replaces_the_operators_password_is_pointed_out(venue):
    venue.do("set_password", session="BROKER1", password_hash="set")
    venue.edit(hashes={"BROKER1": "salted anew", "BROKER2": "salted anew"})
    rows = venue.ask("dry_run").rows
    assert [row.note for row in rows] == ["it replaces the password that the operator set", None]
    venue.restart()
    assert venue.admin.overruled == [rows[0]]
