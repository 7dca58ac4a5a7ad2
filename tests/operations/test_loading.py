"""Loads of the files, live and at a start, and of the Guide's editions."""

from datetime import date
from decimal import Decimal

import pytest

from tests.support.guide_editions import NEXT_GUIDE
from tests.support.simulated_admin import ALL_INSTRUMENTS, AUCTION, AUCTION_SHARE, SHARES, Venue, changed
from tests.support.small_venue import BOND, ETP, SHARE
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.preflight import AUCTION_SHARES_MAX
from vorvel_hft.reference import fields, guide
from vorvel_hft.wire.messages import Phase, Validity


def shares(**by_code):
    return [member | {"orders_max": by_code.get(member["member"], 20)} for member in SHARES]


def test_a_dry_run_shows_the_difference_and_the_load_applies_just_that(venue):
    venue.edit(instruments=changed(BOND, lot=1000))
    difference = venue.ask("dry_run")
    assert [(row.name, row.field, row.before, row.after) for row in difference.rows] == [
        (f"{BOND} bonds", "lot", 1, 1000)
    ]
    assert venue.info(BOND).lot == 1
    venue.edit(instruments=changed(BOND, lot=500))
    assert "dry run" in venue.refusal("load", digest=difference.digest)
    venue.load(instruments=changed(BOND, lot=1000))
    assert (venue.info(BOND).lot, len(venue.notices())) == (1000, 1)
    assert "nothing new" in venue.refusal("load", digest=difference.digest)


def test_a_restart_with_unchanged_files_sends_and_records_nothing(venue):
    ledger = venue.store.read()
    venue.restart(instruments=ALL_INSTRUMENTS[::-1], members=SHARES[::-1])
    assert (venue.sent, venue.store.read()) == ([], ledger)


def test_files_edited_while_down_are_a_recorded_load_that_spares_the_operators_changes(venue):
    venue.do("set_limits", isin=BOND, limit1_pct="1", limit2_pct="1")
    venue.do("end_agreement", isin=ETP, member="MAKER1")
    extra = {"member": "MAKER2", "role": "liquidity_provider", "orders_max": 5}
    instruments = [
        one | {"market_makers": ["MAKER1", "MAKER2"]} if one["isin"] == ETP else one
        for one in changed(BOND, limit2_pct=2)
    ]
    venue.restart(instruments=instruments, members=[*SHARES, extra])
    assert (venue.info(BOND).limit1_pct, venue.info(BOND).limit2_pct) == (1, 2)
    assert venue.ask("show_instrument", isin=ETP).terms.market_makers == ("MAKER2",)
    assert [(row.op, row.who) for row in venue.ask("show_history", limit=1)] == [("load", "venue")]


def test_a_file_never_overwrites_a_computed_price_or_period(venue):
    venue.trade(BOND, "100.5")
    venue.move_to("2026-03-03T10:00")
    stale = [one | {"reference_price": 7} for one in changed(AUCTION, gate=2, shares_outstanding=5)]
    venue.edit(instruments=stale)
    assert all("not applied" in row.note for row in venue.ask("dry_run").rows)
    venue.load(instruments=stale)
    venue.restart("2026-03-04T10:00")
    period = venue.listed(AUCTION).period
    assert (venue.info(BOND).static_price, venue.info(AUCTION).static_price) == (Decimal("100.5"), 10)
    assert (period.gate, period.shares_outstanding) == (1, 10**6)


@pytest.mark.parametrize("isin", [SHARE, AUCTION])
def test_a_price_can_be_corrected_until_the_first_day(isin):
    venue = Venue(instruments=changed(isin, listed_from="2026-03-04"))
    for price, at in ((11, "2026-03-03T10:00"), (12, "2026-03-04T10:00")):
        venue.restart(at, instruments=changed(isin, listed_from="2026-03-04", reference_price=price))
    assert venue.info(isin).static_price == 11


def test_a_removed_instrument_finishes_its_day_and_can_return_under_its_id(venue):
    venue.order("BROKER1", BOND, "buy", "99", validity=Validity.GTD, expire_date=date(2026, 3, 20))
    venue.load(instruments=ALL_INSTRUMENTS[1:])
    assert venue.info(BOND).phase == Phase.CONTINUOUS
    venue.move_to("2026-03-03T10:00")
    assert (venue.removals(), venue.info(BOND).phase) == (["expired"], Phase.CLOSED)
    venue.restart(instruments=ALL_INSTRUMENTS[::-1])
    assert (venue.id(BOND), venue.info(BOND).phase) == (1, Phase.CONTINUOUS)


def test_a_removed_member_leaves_nothing_in_the_market(venue):
    venue.order("BROKER1", BOND, "buy", "99")
    venue.load(members=SHARES[1:])
    assert (venue.removals(), len(venue.gateways.access.sessions)) == (["killed"], 3)
    venue.load(members=SHARES)
    assert venue.order("BROKER1", BOND, "buy", "99") == "accepted"


def test_a_lowered_share_is_not_given_away_while_its_orders_rest():
    venue = Venue(capacity={"orders_max": 80})
    for _ in range(15):
        venue.order("BROKER1", BOND, "buy", "99")
    venue.edit(members=shares(BROKER1=5, BROKER2=25))
    with pytest.raises(Refusal, match="BROKER1 may still hold"):
        venue.ask("dry_run")
    venue.load(members=shares(BROKER1=5))
    venue.load(members=shares(BROKER1=5, BROKER2=25))
    with pytest.raises(Refusal, match="BROKER1 may still hold"):
        venue.restart(members=shares(BROKER1=5, BROKER2=35))
    venue.restart("2026-03-03T10:00")


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"members": [SHARES[0] | {"role": "liquidity_provider"}, *SHARES[1:]]}, "role: it cannot change"),
        ({"members": SHARES[:3]}, '"MAKER1" is not a member'),
        (
            {"members": [*SHARES[1:], *(SHARES[0] | {"member": c, "orders_max": 1} for c in "ABC")]},
            "members_max",
        ),
        (
            {"instruments": [*changed(BOND, lot=5), ALL_INSTRUMENTS[0] | {"isin": "NEW"}]},
            "capacity.listings_max",
        ),
        ({"instruments": changed(BOND, currency="USD")}, "no exchange rate"),
    ],
)
def test_files_that_cannot_be_loaded_whole_change_nothing_and_poison_no_start(files, cause):
    venue = Venue(capacity={"listings_max": 5})
    venue.edit(**files)
    assert cause in venue.refusal("load", digest="x")
    with pytest.raises(Refusal, match=cause):
        venue.restart()
    venue.restart(members=SHARES)
    assert venue.sent == []


def test_a_holiday_loaded_in_the_session_closes_it(venue):
    venue.load(holidays=[{"day": "2026-03-02"}])
    assert set(venue.ask("status").phases["equities"]) == {"closed"}


def test_an_edition_applies_from_its_day_even_after_a_restart(venue):
    venue.do("load_guide", text=NEXT_GUIDE.replace("max_qty = 50_000_000", "max_qty = 7_000"))
    venue.restart("2026-03-03T10:00")
    assert (venue.info(BOND).max_qty, venue.ask("status").coming_editions) == (
        50_000_000,
        (date(2026, 3, 4),),
    )
    venue.move_to("2026-03-04T10:00")
    assert venue.info(BOND).max_qty == 7000


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2026-03-04", "2026-03-02", "give a day after"),
        ("format = 1", "format = ", "cannot be used"),
        ("max_qty = 50_000_000", "max_qty = 0", "bonds.max_qty"),
        ("tick = 0.01", "tick = 0.00001", "tick"),
        ("IGB", "XYZ", "IGB is missing"),
        ('"09:00"', '"09:0"', "not a time of day"),
        ('closes = ["17:30"]', 'closes = ["18:00"]', "use set-hours"),
        ("own_account_open = true", "own_account_open = false", "art. 2"),
        ("pct = [50, 10, 5, 3]", "pct = [50, 10, 5]", "spreads.shares: give rising bounds, and 4"),
        ("GB = [1, 2, 3, 4, 5, 6, 7]", "", "bond_spreads.pct: GB is missing"),
        ("supervision.ratios.etps", "supervision.ratios.etfs", "ratios: etps is missing"),
        ("number = 75_000", "number = 0", "ratios.bonds.direct.number"),
        ('"INV CP" = [100', '"INV PC" = [100', "certificates.pct: INV PC is not known"),
        ("up_to = [1825, 3650]", "up_to = [3650, 1825]", "mistrades.gold: give rising bounds"),
        ("QFI = [4]", "", "etps.pct: QFI is missing"),
    ],
)
def test_an_edition_that_a_later_midnight_could_not_use_is_refused(venue, old, new, cause):
    assert old in NEXT_GUIDE
    assert cause in venue.refusal("load_guide", text=NEXT_GUIDE.replace(old, new))


def test_the_listings_of_agreements_are_counted_before_anything_is_recorded():
    venue = Venue(capacity={"listings_max": 5}, instruments=changed(BOND, specialists=[]))
    terms = {"isin": BOND, "member": "SPECIALIST1", "kind": "mifid"}
    venue.do("start_agreement", first_day="2026-03-04", **terms)
    venue.do("add_member", member="MAKER2", role="liquidity_provider", orders_max=1)
    one_more = terms | {"member": "MAKER2"}
    assert "listings_max" in venue.refusal("start_agreement", first_day="2026-03-05", **one_more)
    venue.move_to("2026-03-05T10:00")
    assert venue.quote("SPECIALIST1", BOND, "99", "101") == "accepted"


def test_a_shard_takes_as_many_auction_shares_as_the_admin_service_lets_through():
    shares = [AUCTION_SHARE | {"isin": str(number)} for number in range(AUCTION_SHARES_MAX + 1)]
    venue = Venue(shards=1, check=False, capacity={"instruments_max": 5000}, instruments=shares[:-1])
    assert "4096 is one too many" in venue.refusal("admit", instruments=shares[-1:])


def test_a_release_with_other_rules_and_tables_still_opens_what_was_stored(monkeypatch):
    agreement = {
        "member": "MAKER1",
        "isin": BOND,
        "segment": "bonds",
        "role": "market_maker",
        "kind": "mifid",
    }
    venue = Venue(instruments=changed(BOND, name="A long name"), agreements=[agreement])
    venue.do("admit", instruments=[ALL_INSTRUMENTS[0] | {"isin": "NEW"}])
    shipped = (*guide.editions(), guide.parse_edition(NEXT_GUIDE.replace("IGB", "XYZ")))
    monkeypatch.setattr(guide, "editions", lambda: shipped)
    monkeypatch.setattr(fields, "TEXT_LENGTH_MAX", 5)
    with pytest.raises(ValueError, match="not a class"):
        venue.edit(instruments=ALL_INSTRUMENTS)
    venue.restart("2026-03-05T10:00", instruments=ALL_INSTRUMENTS[1:])
    assert (venue.info("NEW").phase, venue.info("NEW").limit1_pct) == (Phase.CONTINUOUS, 7)
    venue.do("delist", isin="NEW")
    venue.move_to("2026-03-06T10:00")
    assert venue.ask("status").phases["bonds"] == {"delisted": 2}
