"""Members, instruments and settings: what is refused, and the commands that define the rest."""

import json
import tomllib
from decimal import Decimal

import msgspec
import pytest

from vorvel_hft.market import _engine
from vorvel_hft.reference import (
    FieldError,
    Instrument,
    MarketSettings,
    Member,
    check_listings,
    check_member_code,
    check_preferred_lp,
    define_instrument,
    define_member,
    model,
)
from vorvel_hft.reference.fields import PERCENT_MAX, PRICE_MAX, QTY_MAX
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.internal import DefineMember, Role

ETF = {"isin": "IT0009000016", "segment": "equities", "macro_class": "EEE", "reference_price": "10"}
BOND = ETF | {"segment": "bonds", "macro_class": "IGB", "maturity": "2030-06-01"}
CERTIFICATE = ETF | {"segment": "certificates", "macro_class": "INV CP"}
AUCTION = ETF | {"segment": "auction", "macro_class": "", "shares_outstanding": 10**6}
MEMBERS = {
    "LP": Member(member="LP", role="liquidity_provider"),
    "OFP": Member(member="OFP", role="order_flow_provider"),
}


def instrument(values):
    return msgspec.convert(values, Instrument)


def test_toml_and_json_give_the_same_instrument():
    from_toml = tomllib.loads(
        'reference_price = 99.1\nmaturity = 2030-06-01\nopen = "9:00"\nspecialists = ["LP"]'
    )
    from_json = json.loads('{"reference_price": "99.10", "maturity": "2030-06-01", "specialists": ["LP"]}')
    assert instrument(BOND | from_toml) == instrument(BOND | from_json)


@pytest.mark.parametrize(
    ("base", "field", "good", "bad"),
    [
        (ETF, "isin", "X" * 12, "X" * 13),
        (ETF, "macro_class", "QFI", "IGB"),
        (ETF, "reference_price", "0.0001", "0"),
        (ETF, "reference_price", "100000000", "100000000.0001"),
        (ETF, "reference_price", "1.23450", "1.23451"),
        (ETF, "reference_price", "1", "NaN"),
        (ETF, "lot", 1, 0),
        (ETF, "lot", 10**12, 10**12 + 1),
        (ETF, "liquidity_band", 6, 7),
        (ETF, "tick", "0.0001", "0"),
        (ETF, "limit1_pct", "1000000", "1000001"),
        (ETF, "limit2_pct", "0", "-1"),
        (ETF, "open", "08:00", "08:30"),
        (ETF, "convertible_until", None, "2030-01-01"),
        (ETF, "market_makers", [f"M{n}" for n in range(256)], [f"M{n}" for n in range(257)]),
        (ETF | {"rfe": True}, "specialists", ["A"], ["A", "B"]),
        (ETF | {"macro_class": "MIB"}, "rfe", False, True),
        (ETF | {"macro_class": "MIB"}, "close", "17:30", "18:30"),
        (CERTIFICATE, "open", "08:10", "08:00"),
        (CERTIFICATE, "close", "22:55", "23:00"),
        (CERTIFICATE, "specialists", [], ["A", "B"]),
        (BOND, "maturity", "2200-01-01", None),
        (BOND, "maturity", "1971-01-01", "0030-06-01"),
        (BOND, "convertible_until", "2030-06-01", "2030-06-02"),
        (BOND, "rfe", False, True),
        (BOND | {"convertible": True}, "convertible_until", "2030-01-01", None),
        (BOND, "coupon_pct", "0.43755", "101"),
        (BOND, "coupon_frequency", 12, 5),
        (BOND | {"accrual_start": "2026-01-01"}, "first_coupon", "2026-01-02", "2026-01-01"),
        (BOND | {"listed_from": "2026-01-02"}, "listed_until", "2026-01-02", "2026-01-01"),
        (BOND, "currency", "USD", "usd"),
        (BOND, "gate", 1, 2),
        (BOND | {"segment": "rfq", "maturity": None}, "macro_class", "STB", "BSS"),
        (ETF, "coupon_pct", None, "3"),
        (ETF, "settlement_segment", "icsd_manual", "icsd_ccp"),
        (ETF | {"macro_class": "MIB"}, "branded", False, True),
        (AUCTION, "shares_outstanding", 1, None),
        (AUCTION, "gate", 3, 4),
        (AUCTION, "threshold_pct", "1.20", "1.3"),
        (AUCTION, "limit1_pct", None, "5"),
    ],
)
def test_a_wrong_instrument_is_refused_with_field_cause_and_mend(base, field, good, bad):
    instrument(base | {field: good})
    with pytest.raises(msgspec.ValidationError, match=f"^{field}: .+; .+"):
        instrument(base | {field: bad})


@pytest.mark.parametrize(
    ("field", "good", "bad"),
    [
        ("bond_halt_seconds", "0.05", 0),
        ("certificate_rfe_timeout_ms", 86_400_000, 86_400_001),
        ("reference_quotes_max", 16, 17),
        ("reference_quotes_min", 10, 11),
        ("settlement_days", 0, -1),
        ("open_days", ["2026-03-07"], ["2026-03-02"]),
    ],
)
def test_a_wrong_setting_is_refused_with_field_cause_and_mend(field, good, bad):
    msgspec.convert({"closed_days": ["2026-03-02"], field: good}, MarketSettings)
    with pytest.raises(msgspec.ValidationError, match=f"^{field}: .+; .+"):
        msgspec.convert({"closed_days": ["2026-03-02"], field: bad}, MarketSettings)


@pytest.mark.parametrize(("code", "cause"), [("NOBODY", "not a member"), ("OFP", "an order_flow_provider")])
def test_only_a_liquidity_provider_is_listed_or_preferred(code, cause):
    with pytest.raises(FieldError, match=f"^market_makers: .*{cause}"):
        check_listings(instrument(ETF | {"specialists": ["LP"], "market_makers": [code]}), MEMBERS)
    with pytest.raises(FieldError, match=f"^preferred_lp: .*{cause}"):
        check_preferred_lp(Member(member="A", role="order_flow_provider", preferred_lp=code), MEMBERS)


@pytest.mark.parametrize("code", ["X" * 33, "Società", "A\tB"])
def test_a_venues_member_code_must_fit_the_protocol(code):
    check_member_code(Member(member="X" * 32, role="liquidity_provider"))
    with pytest.raises(FieldError, match=r"^member: "):
        check_member_code(Member(member=code, role="liquidity_provider"))


def test_the_numeric_limits_are_the_engines():
    ours = to_fixed(PRICE_MAX), QTY_MAX, to_fixed(PERCENT_MAX), model.REFERENCE_QUOTES_MAX
    assert ours == (_engine.PRICE_MAX, _engine.QTY_MAX, _engine.PERCENT_MAX, _engine.REFERENCE_QUOTES_MAX)


def test_a_member_is_defined_by_numbers():
    member = Member(member="A", role="order_flow_provider", preferred_lp="LP", gold=True)
    expected = DefineMember(
        member=2, code="A", role=Role.ORDER_FLOW_PROVIDER, gold=True, preferred_lp=5, orders_max=9
    )
    assert define_member(member, 2, {"LP": 5}, 9) == expected


@pytest.mark.parametrize(
    ("values", "halt_ms", "timeout_ms", "is_rfe", "own_account_open"),
    [
        (BOND, 120_000, 600, False, False),
        (BOND | {"macro_class": "BSS"}, 120_000, 600, False, True),
        (ETF, 60_000, 600, False, False),
        (ETF | {"rfe": True}, 60_000, 600, True, False),
        (CERTIFICATE, 250, 900, True, True),
    ],
)
def test_each_segment_has_its_own_timers_and_permissions(
    values, halt_ms, timeout_ms, is_rfe, own_account_open
):
    settings = MarketSettings(
        certificate_halt_seconds=Decimal("0.25"), certificate_rfe_timeout_ms=Decimal(900)
    )
    command = define_instrument(instrument(values), 1, {}, settings)
    assert (command.halt_ns, command.rfe_timeout_ns) == (halt_ms * 10**6, timeout_ms * 10**6)
    assert (command.rfe_instrument, command.own_account_open) == (is_rfe, own_account_open)


def test_a_member_on_both_lists_is_listed_once_as_a_specialist():
    listed = instrument(BOND | {"specialists": ["A"], "market_makers": ["A", "B"]})
    command = define_instrument(listed, 1, {"A": 1, "B": 2}, MarketSettings())
    assert [(entry.member, entry.specialist) for entry in command.listings] == [(1, True), (2, False)]
