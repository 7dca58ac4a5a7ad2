"""Each cell and multiplier of the Guide's mistrade tables, with a real trade on either side of it."""

from decimal import Decimal

import pytest

from tests.support.mistrade_scripts import answers, ask, trade
from tests.support.surveillance_scripts import ISIN, bond, instrument, line, maturing_in, order, quote

WIDE = {"limits_off": True}
TICK = Decimal("0.0001")


def by_request(at, price):
    terms = {"member": "A", "isin": ISIN}
    return [
        line("rfq_request", at, **terms, id=price, side="buy", qty=1_000_000, providers=["LP"]),
        line("rfq_answer", at, member="LP", isin=ISIN, request=price, id=f"a{price}", ask=price),
        line("rfq_accept", at, **terms, request=price, answer=f"a{price}", side="buy"),
    ]


def with_the_specialist(at, price):
    return [quote(at, bid=price, ask=None), order(at, price, "sell", price=price)]


def check(
    listing, up_pct, theoretical="100", at="10:00:00", deal=trade, member="A", down_pct=None, step=TICK
):
    """A price at the threshold stands and the next one beyond falls, upwards and downwards."""
    centre, down_pct = Decimal(theoretical), down_pct or up_pct
    high, low = centre * (1 + Decimal(up_pct) / 100), centre * (1 - Decimal(down_pct) / 100)
    deals = [one for price in (high, high + step, low, low - step) for one in deal(at, f"{price:.4f}")]
    (found,) = answers(listing, *deals, ask(at, [1, 2, 3, 4], member=member, theoretical=theoretical))
    trades = found["mistrade"]["trades"]
    assert [one["threshold_pct"] for one in trades] == [up_pct, up_pct, down_pct, down_pct]
    assert [one["verdict"] for one in trades] == ["within_threshold", "cancel"] * 2


@pytest.mark.parametrize(
    ("macro_class", "usual", "low"), [("MIB", "2", "3"), ("ITA", "3", "4.5"), ("FEQ", "5", "7.5")]
)
def test_a_shares_threshold_is_half_as_much_again_below_a_reference_price_of_1(macro_class, usual, low):
    check(instrument("equities", macro_class, "1", **WIDE), usual)
    check(instrument("equities", macro_class, "0.9999", **WIDE), low)


@pytest.mark.parametrize(
    ("macro_class", "usual", "leveraged"),
    [
        ("EON", "0.5", "0.75"), ("EHY", "2.5", "3.75"), ("EBD", "1.5", "2.25"), ("EEE", "3", "4.5"),
        ("EEQ", "3", "4.5"), ("NCR", "5", "7.5"), ("NBD", "3", "4.5"), ("NEQ", "5", "7.5"),
        ("OCN", "5", "7.5"), ("QFI", "4", "6"),
    ],
)  # fmt: skip
def test_an_etps_threshold_is_half_as_much_again_with_leverage(macro_class, usual, leveraged):
    check(instrument("equities", macro_class, "0.5", **WIDE), usual, at="09:10:00")
    check(instrument("equities", macro_class, "100", leveraged=True, **WIDE), leveraged)


@pytest.mark.parametrize(
    ("days", "italian", "other"),
    [
        (1095, "1.25", "1.5"), (1096, "1.5", "2"), (1825, "1.5", "2"), (1826, "2", "2.5"), (2556, "2", "2.5"),
        (2557, "2.25", "3"), (3650, "2.25", "3"), (3651, "2.5", "4"),
    ],
)  # fmt: skip
def test_a_bonds_threshold_follows_its_residual_life(days, italian, other):
    check(bond("IGB", maturity=maturing_in(days), **WIDE), italian)
    check(bond("GB", maturity=maturing_in(days), **WIDE), other)


@pytest.mark.parametrize(
    ("at", "reference", "pct"),
    [
        ("09:20:00", "50", "1"),
        ("09:20:00.000001", "50", "2"),
        ("10:00:00", "49.9999", "4"),
        ("09:00:00", "49", "2"),
    ],
)
def test_a_bonds_threshold_is_halved_until_0920_and_doubled_below_50(at, reference, pct):
    check(bond(price=reference, **WIDE), pct, at=at)


def against(provider, capacity="own_account", side="buy"):
    def deal(at, price):
        other = "sell" if side == "buy" else "buy"
        return [
            order(at, price, side, price=price, member="GOLD", capacity=capacity),
            order(at, price, other, price=price, member=provider),
        ]

    return deal


@pytest.mark.parametrize(
    ("days", "italian", "other"),
    [(1825, "0.2", "0.5"), (1826, "0.3", "0.75"), (3650, "0.3", "0.75"), (3651, "0.4", "1")],
)
def test_a_gold_members_own_trade_with_a_market_maker_has_the_gold_table(days, italian, other):
    terms = {"maturity": maturing_in(days), "market_makers": ["LP"]} | WIDE
    check(bond("IGB", **terms), italian, deal=against("LP"), member="LP")
    check(bond("EB", "40", **terms), other, at="09:00:00", deal=against("LP", side="sell"), member="GOLD")


@pytest.mark.parametrize(
    ("listed", "deal"),
    [
        ({"market_makers": ["LP"]}, against("LP", capacity="agency")),
        ({"specialists": ["LP"]}, against("LP")),
        ({"market_makers": ["LP"]}, against("LP2")),
        ({"market_makers": ["LP"]}, against("A")),
    ],
)
def test_any_other_trade_of_a_gold_member_has_the_usual_table(listed, deal):
    check(bond(**listed, **WIDE), "2", deal=deal, member="GOLD")


@pytest.mark.parametrize(
    ("days", "italian", "other"),
    [
        (365, "0.5", "1"), (366, "1", "1.5"), (730, "1", "1.5"), (731, "1.25", "2"), (1825, "1.25", "2"),
        (1826, "1.6", "3"), (3650, "1.6", "3"), (3651, "2", "4"), (None, "2", "4"),
    ],
)  # fmt: skip
def test_an_rfq_trade_has_its_own_table_and_no_multiplier(days, italian, other):
    for macro_class, pct in ("IGB", italian), ("CB", other):
        terms = {"maturity": days and maturing_in(days), "market_makers": ["LP"], "tick": None}
        listing = {
            name: value for name, value in instrument("rfq", macro_class, "40", **terms).items() if value
        }
        check(listing, pct, at="09:10:00", deal=by_request, step=Decimal("0.01"))


def certificate(macro_class):
    return instrument("certificates", macro_class, "10", specialists=["LP"], **WIDE)


@pytest.mark.parametrize(
    ("theoretical", "leveraged", "investment"), [("3", "40", "20"), ("70", "10", "7.5"), ("80", "5", "3.5")]
)
def test_a_certificates_threshold_follows_its_price(theoretical, leveraged, investment):
    check(certificate("CALL"), leveraged, theoretical, deal=with_the_specialist)
    check(certificate("INV CP"), investment, theoretical, deal=with_the_specialist)


@pytest.mark.parametrize("macro_class", ["FIXLEV", "INV NP"])
def test_the_cheapest_certificates_may_double_or_halve(macro_class):
    check(certificate(macro_class), "100", "0.005", deal=with_the_specialist, down_pct="50")


@pytest.mark.parametrize(
    ("theoretical", "leveraged", "investment"),
    [("0.0051", "40", "20"), ("3.0001", "10", "7.5"), ("70.0001", "5", "3.5")],
)
def test_a_certificates_next_row_starts_one_tick_up(theoretical, leveraged, investment):
    for macro_class, pct in ("BEAR", leveraged), ("INV CCP", investment):
        deal = with_the_specialist("10:00:00", "10")
        (found,) = answers(certificate(macro_class), *deal, ask("10:00:00", [1], theoretical=theoretical))
        assert found["mistrade"]["trades"][0]["threshold_pct"] == pct
