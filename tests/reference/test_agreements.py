"""Who may hold which agreement (Book 2, arts. 2, 3, 6 and 8), and the rates that agreements bring."""

from datetime import date
from decimal import Decimal

import msgspec
import pytest
from msgspec.structs import replace

from vorvel_hft.reference import FieldError, Instrument, MarketSettings
from vorvel_hft.reference.agreements import check_agreement, exit_notice_days
from vorvel_hft.reference.data import Agreement, ExchangeRate, Holiday, MemberSettings, ReferenceData
from vorvel_hft.reference.throttles import member_rates

DAY = date(2026, 3, 2)  # a Monday
MEMBERS = {code: MemberSettings(member=code, role="liquidity_provider") for code in "AB"}
MEMBERS["OFP"] = MemberSettings(member="OFP", role="order_flow_provider")


def instrument(segment, macro_class, isin="X", **more):
    maturity = {"maturity": date(2036, 6, 1)} if segment == "bonds" else {}
    terms = {"segment": segment, "macro_class": macro_class, **maturity, **more}
    return Instrument(isin=isin, reference_price=Decimal(100), **terms)


BOND, SHARE, ETF = instrument("bonds", "BFB"), instrument("equities", "MIB"), instrument("equities", "EEE")
RFE, BRANDED = replace(ETF, rfe=True), replace(BOND, branded=True)


def agreement(on, member="A", role="specialist", kind="mifid", **days):
    return Agreement(member=member, isin=on.isin, segment=on.segment, role=role, kind=kind, **days)


@pytest.mark.parametrize(
    ("on", "terms", "other", "refusal"),
    [
        (BOND, {"kind": "bid_only"}, {"member": "B", "role": "market_maker"}, None),
        (BOND, {"member": "OFP"}, None, "an order_flow_provider"),
        (BOND, {"kind": "voluntary"}, None, "art. 8"),
        (BOND, {"start": DAY}, {"end": DAY}, "art. 8"),
        (BOND, {"start": DAY}, {"end": date(2026, 3, 1)}, None),
        (SHARE, {}, None, "art. 2"),
        (SHARE, {"role": "market_maker"}, None, None),
        (SHARE, {"role": "market_maker", "kind": "bid_only"}, None, "art. 6"),
        (ETF, {"kind": "voluntary"}, None, "art. 8"),
        (RFE, {"kind": "voluntary"}, None, None),
        (RFE, {"role": "market_maker"}, None, "art. 3"),
        (RFE, {}, {"member": "B"}, "art. 3"),
        (RFE, {"start": DAY}, {"member": "B", "end": date(2026, 3, 1)}, None),
        (replace(RFE, specialists=("B",)), {}, None, "art. 3"),
        (BRANDED, {}, {"member": "B"}, None),
        (BRANDED, {"role": "market_maker"}, None, None),
        (BRANDED, {"role": "market_maker"}, {"member": "B"}, "art. 3"),
        (instrument("bonds", "BBS"), {}, {"member": "B", "role": "market_maker"}, "art. 3"),
        (replace(BRANDED, issuer_consent=True), {"role": "market_maker"}, {"member": "B"}, None),
        (instrument("rfq", "IGB"), {}, None, "art. 8"),
    ],
)
def test_an_agreement_is_refused_with_its_article(on, terms, other, refusal):
    arguments = agreement(on, **terms), on, MEMBERS, [agreement(on, **other)] if other else []
    if refusal:
        with pytest.raises(FieldError, match=refusal):
            check_agreement(*arguments)
    else:
        check_agreement(*arguments)


@pytest.mark.parametrize(("elsewhere", "days"), [("italy", 7), ("abroad", 15), ("none", 30)])
def test_the_notice_depends_on_where_else_it_is_listed(elsewhere, days):
    assert exit_notice_days(replace(BOND, listed_elsewhere=elsewhere)) == days


def test_an_agreement_lists_its_member_from_its_first_day_to_its_last():
    data = ReferenceData(instruments=(BOND,), agreements=(agreement(BOND, start=DAY, end=date(2026, 3, 3)),))
    listed = [data.with_listings(BOND, date(2026, 3, day)).specialists for day in (1, 2, 3, 4)]
    assert listed == [(), ("A",), ("A",), ()]
    assert msgspec.json.decode(msgspec.json.encode(data), type=ReferenceData) == data


def test_the_rate_is_the_previous_trading_days_or_the_latest_before_it():
    days = [date(2026, 2, 25), date(2026, 2, 27), date(2026, 3, 1), DAY]
    data = ReferenceData(
        rates=tuple(ExchangeRate(currency="USD", day=day, units_per_euro=Decimal(day.day)) for day in days)
    )
    assert (data.rate("USD", DAY), data.rate("USD", date(2026, 4, 1)), data.rate("EUR", DAY)) == (27, 2, 1)
    with_holiday = replace(data, holidays=(Holiday(day=date(2026, 2, 27)),))
    assert with_holiday.rate("USD", DAY) == 25
    assert with_holiday.settings(MarketSettings()).closed_days == (date(2026, 2, 27),)
    with pytest.raises(FieldError, match="no exchange rate dated 2026-02-24 or earlier"):
        data.rate("USD", date(2026, 2, 25))


def holding(count, segment, macro_class, field, **more):
    return [
        instrument(segment, macro_class, f"{macro_class}{n}", **{field: ("A",)}, **more) for n in range(count)
    ]


@pytest.mark.parametrize(
    ("segment", "macro_class", "field", "rates"),
    [
        ("certificates", "CALL", "specialists", {1: 25, 25: 25, 26: 50, 51: 150, 151: 200, 301: 250}),
        ("certificates", "INV CP", "specialists", {50: 10, 51: 25, 151: 50, 301: 100, 600: 100, 601: 150}),
        ("bonds", "IGB", "specialists", {0: 1000, 50: 10, 51: 25, 100: 25, 101: 50}),
        ("bonds", "IGB", "market_makers", {30: 25, 31: 150, 180: 150, 181: 200, 550: 200, 551: 300}),
        ("equities", "MIB", "market_makers", {1: 150, 500: 150}),
        ("equities", "EEE", "specialists", {1: 25}),
        ("rfq", "IGB", "market_makers", {1: 1000}),
    ],
)
def test_a_members_rate_follows_the_guides_tables(segment, macro_class, field, rates):
    for count, rate in rates.items():
        data = ReferenceData(
            members=(MEMBERS["A"],), instruments=tuple(holding(count, segment, macro_class, field))
        )
        assert member_rates(data, DAY) == {"A": rate}, count


def test_the_tables_add_up_over_what_is_in_force_and_a_members_own_rate_stands():
    delisted = holding(1, "equities", "MIB", "market_makers", listed_until=date(2026, 2, 27))
    data = ReferenceData(
        members=(MEMBERS["A"], replace(MEMBERS["B"], rate=0), MEMBERS["OFP"]),
        instruments=(BOND, *holding(1, "certificates", "CALL", "specialists"), *delisted),
        agreements=(agreement(BOND, end=DAY), agreement(BOND, "B")),
    )
    assert member_rates(data, DAY) == {"A": 10 + 25, "B": 0, "OFP": 1000}
    assert member_rates(data, date(2026, 3, 3))["A"] == 25
