"""The operator's actions on instruments: their life, their parameters, their halts and their trades."""

from datetime import date
from decimal import Decimal

import pytest

from tests.support.simulated_admin import AUCTION, Venue, changed, ns
from tests.support.small_venue import BOND, CERTIFICATE, ETP, INSTRUMENTS, RFE_ETP, SHARE
from vorvel_hft.wire.internal import Auction, PhaseChange, Trade, TradeBust
from vorvel_hft.wire.messages import Phase, RfeClosed, RfeFlag, RfeOutcome, TradeCancelled, Validity

NEW = INSTRUMENTS[0] | {"isin": "IT0009000016"}
GTD = {"validity": Validity.GTD, "expire_date": date(2026, 3, 20)}


def halt(venue):
    venue.do("set_limits", isin=BOND, limit2_pct="0.1")
    venue.cross(BOND, "101")
    assert venue.info(BOND).phase == Phase.HALTED


def open_rfe_phase(venue):
    """With two staged orders that a release would match."""
    venue.quote("SPECIALIST1", RFE_ETP, "24.9", "25.1", RfeFlag.ON)
    venue.order("BROKER1", RFE_ETP, "buy", "25.1")
    venue.order("BROKER2", RFE_ETP, "sell", "25")
    assert not venue.take(Trade)


def test_an_admitted_instrument_trades_at_once_and_after_a_restart(venue):
    venue.do("admit", instruments=[NEW])
    assert venue.notices() == ["IT0009000016 is admitted to the bonds segment."]
    venue.restart()
    assert venue.trade(NEW["isin"], "100")


def test_a_suspension_cancels_all_and_holds_across_days_until_resumed(venue):
    venue.order("BROKER1", BOND, "buy", "99", **GTD)
    venue.quote("MAKER1", BOND, "98", "102")
    venue.do("suspend", isin=BOND)
    assert venue.removals() == ["suspended"] * 2
    venue.restart("2026-03-03T10:00")
    assert venue.order("BROKER1", BOND, "buy", "99") == "suspended"
    venue.do("resume", isin=BOND)
    assert venue.order("BROKER1", BOND, "buy", "99") == "accepted"


def test_a_segments_suspension_covers_newcomers_and_its_end_spares_others(venue):
    venue.do("suspend", isin=BOND)
    venue.do("suspend", segment="bonds")
    venue.do("admit", instruments=[NEW])
    assert venue.info(NEW["isin"]).phase == Phase.SUSPENDED
    assert "with the bonds segment" in venue.refusal("resume", isin=NEW["isin"])
    venue.do("resume", segment="bonds")
    assert [venue.info(isin).phase for isin in (BOND, NEW["isin"])] == [Phase.SUSPENDED, Phase.CONTINUOUS]


@pytest.mark.parametrize("op", ["suspend", "delist"])
def test_stopping_an_instrument_in_an_rfe_phase_releases_nothing(venue, op):
    open_rfe_phase(venue)
    venue.do(op, isin=RFE_ETP)
    venue.move_to("2026-03-02T10:01")
    events = venue.take(Trade | RfeClosed)
    assert [event.outcome for event in events] == [RfeOutcome.SUSPENDED]
    assert venue.ask("show_orders", member="BROKER1") == []


def test_a_change_of_the_rfe_flag_in_a_phase_releases_nothing(venue):
    open_rfe_phase(venue)
    venue.do("set_rfe", isin=RFE_ETP, rfe=False)
    assert [event.outcome for event in venue.take(Trade | RfeClosed)] == [RfeOutcome.SUSPENDED]
    assert venue.trade(RFE_ETP, "25")
    venue.do("reset", isin=RFE_ETP, parameter="rfe")
    assert venue.order("BROKER1", RFE_ETP, "buy", "25") == "no_specialist_quote"


def test_a_suspension_ends_a_halt(venue):
    halt(venue)
    venue.do("suspend", isin=BOND)
    venue.do("resume", isin=BOND)
    assert venue.info(BOND).phase == Phase.CONTINUOUS


def test_a_halt_can_be_ended_and_does_not_end_again(venue):
    halt(venue)
    venue.take()
    venue.do("end_halt", isin=BOND)
    venue.move_to("2026-03-02T10:05")
    assert [(one.phase, one.time) for one in venue.take(PhaseChange)] == [
        (Phase.CONTINUOUS, ns("2026-03-02T10:00"))
    ]


def test_a_suspended_share_has_no_auction_and_then_has_the_next():
    venue = Venue("2026-03-06T10:00")
    venue.cross(AUCTION, "10")
    venue.move_to("2026-03-06T11:50")
    venue.do("suspend", isin=AUCTION)
    assert venue.removals() == ["suspended"] * 2
    venue.move_to("2026-03-13T10:00")
    assert not venue.take(Auction)
    venue.do("resume", isin=AUCTION)
    venue.cross(AUCTION, "10")
    venue.move_to("2026-03-13T12:00")
    assert len(venue.take(Trade)) == 1


def test_a_delisting_closes_for_good_until_a_new_admission(venue):
    venue.order("BROKER1", BOND, "buy", "99", **GTD)
    venue.do("delist", isin=BOND)
    assert (venue.removals(), venue.info(BOND).phase) == (["suspended"], Phase.CLOSED)
    venue.restart("2026-03-03T10:00")
    assert (venue.order("BROKER1", BOND, "buy", "99"), venue.notices()) == ("market_closed", [])
    venue.do("admit", instruments=[INSTRUMENTS[0] | {"reference_price": 90}])
    assert venue.trade(BOND, "90")


def test_a_delisting_with_a_last_day_expires_the_orders_at_its_close(venue):
    venue.order("BROKER1", SHARE, "buy", "10", **GTD)
    venue.do("delist", segment="equities", last_day="2026-03-03")
    venue.move_to("2026-03-03T17:29")
    assert venue.removals() == []
    venue.move_to("2026-03-03T17:30")
    assert venue.removals() == ["expired"]


@pytest.mark.parametrize(
    ("op", "fields", "parameter", "order", "refused"),
    [
        ("set_limits", {"limit1_pct": "0.5"}, "limits", ("99", 100), "price_limit"),
        ("set_tick", {"tick": "0.5"}, "tick", ("99.9", 100), "invalid_tick"),
        ("set_max_sizes", {"max_qty": 99}, "max_sizes", ("99", 100), "max_quantity"),
        ("set_max_sizes", {"max_value": 98}, "max_sizes", ("99", 100), "max_value"),
        ("set_hours", {"open": "11:00", "close": "17:00"}, "hours", ("99", 100), "market_closed"),
    ],
)
def test_a_parameter_holds_over_a_restart_until_it_is_reset(venue, op, fields, parameter, order, refused):
    venue.do(op, segment="bonds", **fields)
    assert len(venue.notices()) == 1
    if op != "set_hours":
        assert venue.order("BROKER1", BOND, "buy", *order) == refused
    venue.restart("2026-03-03T10:00")
    assert venue.order("BROKER1", BOND, "buy", *order) == refused
    venue.do("reset", segment="bonds", parameter=parameter)
    venue.move_to("2026-03-03T10:00")
    assert venue.order("BROKER1", BOND, "buy", *order) == "accepted"


def test_limits_can_be_switched_off(venue):
    venue.do("set_limits", isin=BOND, off=True)
    venue.do("set_limits", isin=AUCTION, off=True)
    assert venue.trade(BOND, "300")
    assert venue.order("BROKER1", AUCTION, "buy", "30") == "accepted"
    assert venue.ask("show_instrument", isin=BOND).overrides == {"limits_off": True}


def test_a_static_price_lasts_the_day_and_a_reference_price_is_the_next(venue):
    venue.do("set_price", isin=BOND, static="80", dynamic="81")
    venue.do("set_tick", isin=BOND, tick="0.05")
    venue.restart()
    assert (venue.info(BOND).static_price, venue.info(BOND).dynamic_price) == (80, 81)
    venue.do("set_price", isin=BOND, reference="85")
    venue.move_to("2026-03-03T10:00")
    assert venue.info(BOND).static_price == 85


def test_hours_for_a_day_lengthen_it_or_close_it_now(venue):
    venue.order("BROKER1", SHARE, "buy", "10")
    venue.do("set_hours", isin=BOND, open="09:00", close="19:00", day="2026-03-02")
    venue.do("set_hours", isin=SHARE, open="09:00", close="9:30", day="2026-03-02")
    assert (venue.removals(), venue.info(SHARE).phase) == (["expired"], Phase.CLOSED)
    venue.move_to("2026-03-02T18:59")
    assert venue.trade(BOND, "100")
    assert "has closed" in venue.refusal("set_hours", isin=ETP, open="09:00", close="20:00", day="2026-03-02")
    venue.move_to("2026-03-03T17:30")
    assert venue.info(BOND).phase == Phase.CLOSED


def test_special_hours_move_the_auction_and_the_end_of_its_period():
    venue = Venue("2026-03-06T10:00")
    venue.cross(AUCTION, "10.2", 10_000)
    venue.do("set_auction_hours", day="2026-03-06", open="09:00", freeze="14:00", close="15:00")
    venue.restart()
    venue.move_to("2026-03-06T15:00")
    assert [trade.time for trade in venue.take(Trade)] == [ns("2026-03-06T15:00")]
    assert venue.info(AUCTION).static_price == Decimal("10.2")


@pytest.mark.parametrize("at", ["2026-03-02T11:00", "2026-03-02T17:45"])
def test_a_cancelled_trade_leaves_the_statistics_and_the_reference_price(venue, at):
    venue.trade(BOND, "100.1")
    mistake = venue.trade(BOND, "100.5")
    venue.move_to(at)
    assert venue.do("cancel_trade", trade_id=mistake).cancelled_trades == (mistake,)
    assert [(one.session, one.trade_id) for one in venue.take(TradeCancelled)] == [(1, mistake), (2, mistake)]
    assert [one.cancelled for one in venue.ask("show_trades")] == [True, False]
    assert (venue.info(BOND).trade_count, venue.info(BOND).traded_qty) == (1, 100)
    venue.restart("2026-03-03T10:00")
    assert venue.info(BOND).static_price == Decimal("100.1")
    assert "already cancelled" in venue.refusal("cancel_trade", trade_id=mistake)


def test_a_cancellation_goes_to_the_session_that_traded_and_not_to_one_with_a_copy(venue):
    venue.do("add_session", session="SECOND", member="BROKER1", password_hash="x")
    venue.order("SECOND", BOND, "buy", "100")
    venue.order("BROKER1", BOND, "sell", "100")
    venue.do("cancel_trade", trade_id=venue.ask("show_trades")[0].trade_id)
    assert [one.session for one in venue.take(TradeCancelled)] == [5, 1]


def test_a_cancelled_auction_trade_leaves_its_period():
    venue = Venue("2026-03-06T10:00")
    venue.cross(AUCTION, "10", 300)
    venue.cross(AUCTION, "10", 200)
    venue.move_to("2026-03-06T12:30")
    venue.do("cancel_trade", trade_id=venue.ask("show_trades")[0].trade_id)
    assert venue.listed(AUCTION).period.volume == 300


def test_a_termination_cancels_from_the_stated_second_and_what_slips_in_before_it(venue):
    ids = []
    for at in ("10:00:00.999", "10:00:01.000", "10:00:05"):
        venue.move_to(f"2026-03-02T{at}")
        ids.append(venue.trade(ETP, "50"))
    venue.trade(SHARE, "10")

    def trade_after_the_check(what):
        venue.on_send = None
        venue.cross(ETP, "50")

    venue.on_send = trade_after_the_check
    venue.do("terminate", isin=ETP, since="2026-03-02T10:00:01.700")
    assert [bust.trade_id for bust in venue.take(TradeBust)][:2] == ids[1:]
    assert (venue.info(ETP).trade_count, venue.info(ETP).phase) == (1, Phase.SUSPENDED)
    assert venue.do("terminate", isin=ETP, since="2026-03-02T10:00:00").cancelled_trades == (ids[0],)


def test_an_isin_in_two_segments_needs_its_segment():
    venue = Venue(instruments=[*changed(BOND), INSTRUMENTS[0] | {"segment": "rfq"}])
    assert "name the segment" in venue.refusal("suspend", isin=BOND)
    venue.do("suspend", isin=BOND, segment="rfq")
    assert venue.ask("status").phases["rfq"] == {"suspended": 1}
    assert venue.info(BOND).phase == Phase.CONTINUOUS


REFUSALS = [
    ("admit", {"instruments": [INSTRUMENTS[0]]}, "already admitted"),
    ("admit", {"instruments": [NEW, NEW]}, "given twice"),
    ("admit", {"instruments": [NEW | {"maturity": "2026-03-03"}]}, "art. 20"),
    ("admit", {"instruments": [NEW | {"specialists": ["BROKER1"]}]}, "order_flow_provider"),
    ("admit", {"instruments": [NEW | {"currency": "USD"}]}, "no exchange rate"),
    ("admit", {"instruments": [NEW | {"isin": f"N{n}"} for n in range(3)]}, "capacity.instruments_max"),
    ("suspend", {}, "give an ISIN or a segment"),
    ("suspend", {"isin": "IT1"}, "no instrument"),
    ("suspend", {"segment": "rfq"}, "has no instruments"),
    ("resume", {"isin": BOND}, "not suspended"),
    ("delist", {"isin": BOND, "last_day": "2026-03-01"}, "is past"),
    ("delist", {"isin": BOND, "last_day": "2040-01-02"}, "as it is"),
    ("delist", {"isin": SHARE, "last_day": "9999-12-31"}, "check the year"),
    ("terminate", {"isin": SHARE, "since": "2026-03-02T09:00:00"}, "art. 21"),
    ("terminate", {"isin": ETP, "since": "2026-03-02T10:00:01"}, "still to come"),
    ("terminate", {"isin": ETP, "since": "0001-01-01T00:00:00"}, "check the year"),
    ("set_limits", {"isin": BOND}, "art. 19"),
    ("set_limits", {"isin": BOND, "limit1_pct": "1", "off": True}, "not both"),
    ("set_limits", {"isin": BOND, "limit1_pct": "-1"}, "out of range"),
    ("set_limits", {"isin": AUCTION, "limit1_pct": "1"}, "not auction"),
    ("set_price", {"isin": BOND}, "no price"),
    ("set_price", {"isin": BOND, "static": "NaN"}, "out of range"),
    ("set_price", {"isin": BOND, "dynamic": "1.00001"}, "4 decimals"),
    ("set_price", {"isin": AUCTION, "static": "1"}, "Equity Auction Book 2, art. 19"),
    ("set_tick", {"isin": BOND, "tick": "0"}, "out of range"),
    ("set_tick", {"isin": BOND, "tick": "1000"}, "no price"),
    ("set_max_sizes", {"isin": BOND}, "art. 16"),
    ("set_max_sizes", {"isin": BOND, "max_qty": 10**13}, "out of range"),
    ("set_hours", {"isin": BOND, "open": "12:00", "close": "11:00"}, "in order"),
    ("set_hours", {"isin": BOND, "open": "00:05", "close": "11:00"}, "too early"),
    ("set_hours", {"isin": BOND, "open": "9", "close": "24:00"}, "not a time"),
    ("set_hours", {"isin": BOND, "open": "09:00", "close": "11:00", "day": "2026-03-07"}, "closed on"),
    ("set_hours", {"isin": AUCTION, "open": "09:00", "close": "11:00"}, "set_auction_hours"),
    (
        "set_auction_hours",
        {"day": "2026-03-03", "open": "09:00", "freeze": "10:00", "close": "11:00"},
        "art. 12",
    ),
    ("set_rfe", {"isin": CERTIFICATE, "rfe": False}, "art. 3"),
    ("set_rfe", {"isin": RFE_ETP, "rfe": True}, "already on"),
    ("set_rfe", {"isin": ETP, "rfe": True}, "one specialist and no other"),
    ("reset", {"isin": BOND, "parameter": "tick"}, "has not changed"),
    ("end_halt", {"isin": BOND}, "not halted"),
    ("cancel_trade", {"trade_id": 7}, "no trade 7"),
    ("cancel_trade", {"trade_id": 2**63 - 1}, "no trade"),
]


@pytest.mark.parametrize(("op", "fields", "cause"), REFUSALS)
def test_a_refusal_names_its_cause(venue, op, fields, cause):
    assert cause in venue.refusal(op, **fields)
