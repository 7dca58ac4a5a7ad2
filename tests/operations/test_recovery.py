"""The ledger, a crash at every point of an action, and days with no operator."""

import itertools
from dataclasses import replace

import pytest

from tests.support.simulated_admin import ALL_INSTRUMENTS, AUCTION, SHARES, Crash, Venue, changed, ns
from tests.support.small_venue import BOND, ETP, SHARE
from vorvel_hft.errors import UserError
from vorvel_hft.reference.calendar import from_ns
from vorvel_hft.wire.internal import Auction, Notice, PhaseChange, TradeBust
from vorvel_hft.wire.messages import OrderReport, Phase, TradeCancelled


def busy_venue():
    venue = Venue("2026-03-06T10:00")
    venue.cross(AUCTION, "10", 300)
    venue.cross(AUCTION, "10", 200)
    venue.move_to("2026-03-06T12:30")
    for isin, price in ((ETP, "50"), (ETP, "50"), (BOND, "100"), (SHARE, "10")):
        venue.cross(isin, price)
    for isin, price in ((ETP, "50"), (BOND, "100"), (SHARE, "10")):
        venue.order("BROKER1", isin, "buy", price)
    venue.take()
    venue.sent = []
    return venue


def load(venue):
    newcomer = {"member": "NEW", "role": "order_flow_provider", "orders_max": 5}
    instruments = [*changed(BOND, tick="0.5"), ALL_INSTRUMENTS[0] | {"isin": "NEW"}]
    venue.load(members=[*SHARES[1:], newcomer], instruments=instruments)


ACTS = {
    "terminate": lambda venue: venue.do("terminate", isin=ETP, since="2026-03-06T09:00:00"),
    "cancel_trade": lambda venue: venue.do(
        "cancel_trade", trade_id=venue.ask("show_trades", isin=AUCTION)[0].trade_id
    ),
    "delist": lambda venue: venue.do("delist", segment="equities"),
    "kill": lambda venue: venue.do("kill", member="BROKER1"),
    "set_price": lambda venue: venue.do("set_price", isin=BOND, static="90", dynamic="91", reference="92"),
    "new_price": lambda venue: venue.do("new_reference_price", isin=AUCTION, price="12", ground="ordinary"),
    "rights": lambda venue: venue.do("suspend_for_rights", isin=AUCTION),
    "load": load,
}


def outcome(venue):
    """All that members and the public were told, and where every instrument stands."""
    told = venue.take(Notice | TradeBust | TradeCancelled | OrderReport)
    states = [venue.listed(isin) for isin, _ in venue.admin.state.keys]
    return sorted(map(repr, told)), [
        (replace(info, report_seq=0), period and replace(period, reason=0)) for info, period in states
    ]


@pytest.mark.parametrize("name", ACTS)
def test_a_crash_at_any_point_leaves_all_of_an_action_or_none(name):
    untouched, undisturbed = outcome(busy_venue()), busy_venue()
    ACTS[name](undisturbed)
    points, whole = list(undisturbed.sent), outcome(undisturbed)
    assert whole != untouched
    for point in range(len(points)):
        venue = busy_venue()
        files, venue.crash_at = venue.environment.files, point
        with pytest.raises(Crash):
            ACTS[name](venue)
        is_recorded = point > points.index("half written")
        venue.environment.files = venue.environment.files if is_recorded else files
        for attempt in itertools.count(0, 5):  # it also crashes while it completes
            venue.crash_at = attempt
            try:
                venue.restart()
                break
            except Crash:
                continue
        venue.crash_at = None
        assert outcome(venue) == (whole if is_recorded else untouched), points[point]


def test_an_action_is_completed_on_a_later_day_before_that_day_starts():
    venue = busy_venue()
    venue.do("set_price", isin=ETP, reference="49")
    venue.crash_at = len(venue.sent) + 1
    with pytest.raises(Crash):
        ACTS["terminate"](venue)
    venue.restart("2026-03-09T10:00")
    assert (venue.info(ETP).phase, venue.info(ETP).static_price) == (Phase.SUSPENDED, 49)


def test_shards_that_lost_their_last_commands_are_given_every_action_again(venue):
    venue.do("admit", instruments=[ALL_INSTRUMENTS[0] | {"isin": "NEW"}])
    venue.do("suspend", isin="NEW")
    venue.do("kill", member="BROKER1")
    earlier = Venue()
    earlier.store.data = venue.store.data
    earlier.restart()
    assert (earlier.info("NEW").phase, earlier.order("BROKER1", BOND, "buy", "99")) == (
        Phase.SUSPENDED,
        "blocked",
    )


@pytest.mark.parametrize("tail", [b"0", b"12345678 {", b"\0" * 600, b"12345678 {}\n"])
def test_a_torn_last_line_is_cut(venue, tail):
    sound = venue.store.read()
    venue.store.data += tail
    venue.restart()
    assert venue.store.read() == sound


def test_earlier_damage_stops_the_start_with_its_offset(venue):
    offset = len(venue.store.data)
    venue.do("suspend", isin=BOND)
    venue.do("resume", isin=BOND)
    venue.store.data[offset + 20] ^= 1
    with pytest.raises(UserError, match=f"the ledger, offset {offset}: the checksum"):
        venue.restart()


def test_a_last_line_that_the_shards_have_applied_is_never_cut(venue):
    venue.do("suspend", isin=BOND)
    venue.store.data[-5] ^= 1
    damaged = venue.store.read()
    with pytest.raises(UserError, match="ends at action 1, but a shard applied action 2"):
        venue.restart()
    assert venue.store.read() == damaged


@pytest.mark.parametrize(
    ("start", "cause"), [(b"vorvel ledger 2\n", "version 2"), (b"something\n", "offset 0")]
)
def test_another_format_is_refused(venue, start, cause):
    venue.store.data[:16] = start
    with pytest.raises(UserError, match=cause):
        venue.restart()


def test_an_action_that_cannot_be_written_is_not_done(venue):
    def fail(what):
        venue.on_send = None
        raise UserError("the disk is full")

    venue.on_send = fail
    with pytest.raises(UserError, match="full"):
        venue.attempt("suspend", isin=BOND)
    assert venue.do("kill", member="BROKER1").serial == 2
    venue.restart()
    assert venue.info(BOND).phase == Phase.CONTINUOUS


def test_a_week_with_a_clock_change_and_easter_needs_no_operator():
    rates = [
        {"currency": "USD", "day": day, "units_per_euro": units}
        for day, units in (("2026-03-26", 1), ("2026-03-30", 2))
    ]
    dollar = ALL_INSTRUMENTS[0] | {"isin": "DOLLAR", "currency": "USD"}
    venue = Venue(
        "2026-03-27T08:00", instruments=[*changed(BOND, maturity="2026-04-08"), dollar], rates=rates
    )
    assert venue.info("DOLLAR").max_qty == 50_000_000
    venue.move_to("2026-04-07T10:00")
    events = venue.take(PhaseChange | Auction | Notice)

    def opens(isin):
        changes = (one for one in events if isinstance(one, PhaseChange) and one.phase == Phase.CONTINUOUS)
        return [f"{from_ns(one.time):%d %R}" for one in changes if one.instrument == venue.id(isin)]

    assert opens(SHARE) == [f"{day} 09:00" for day in ("27", "30", "31", "01", "02", "07")]
    assert opens(BOND) == opens(SHARE)[:4]
    assert [one.time for one in events if isinstance(one, Auction)] == [
        ns("2026-03-27T12:00"),
        ns("2026-04-02T12:00"),
    ]
    (notice,) = (one for one in events if isinstance(one, Notice))
    assert (notice.time, "art. 20" in notice.text) == (ns("2026-04-02T00:00"), True)
    assert venue.info("DOLLAR").max_qty == 100_000_000
    venue.restart()
    assert venue.notices() == []
