"""Notices as the public reads them."""

from datetime import date
from decimal import Decimal

import pytest

from vorvel_hft.operations import wording
from vorvel_hft.operations.records import Scoped
from vorvel_hft.reference import Instrument

ISIN = "IT0009000016"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"limit1_pct": Decimal("2E+1"), "limits_off": False}, "Limit 1 is 20%; the price limits are on"),
        ({"limits_off": True, "rfe": True}, "the price limits are off; the RFE Instrument Flag is on"),
        ({"max_qty": 50_000_000, "close": "17:00"}, "the maximum quantity is 50,000,000; the close is 17:00"),
        ({"tick": Decimal("0.00010")}, "the tick is 0.0001"),
        ({"limit2_pct": None}, "Limit 2 is as in the Trading Guide"),
        ({"listed_from": date(2026, 3, 9)}, "the first trading day is 2026-03-09"),
        ({"listed_from": None}, "the first trading day is no longer set"),
    ],
)
def test_new_parameters_are_told_in_words(values, words):
    text = wording.parameters_notice(Scoped(isin=ISIN, segment="bonds"), values).text
    assert text == f"{ISIN} has new trading parameters: {words} (Book 2, arts. 16 and 19)."


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (
            {"segment": "rfq", "macro_class": "IGB", "maturity": date(2036, 6, 1), "coupon_pct": Decimal(3)},
            "Accrued interest is added to its price (Book 2, art. 12).",
        ),
        (
            {"segment": "equities", "macro_class": "MIB", "settlement_segment": "domestic_manual"},
            "Its settlement is domestic and manual (Book 2, art. 13).",
        ),
        (
            {"segment": "auction", "shares_outstanding": 1000, "gate": 2, "threshold_pct": Decimal("1.5")},
            "It starts in Gate 2, with an Initial Reference Price of 4.2 EUR and a Reference Threshold of"
            " 1.5%. Its liquidity providers: none (Equity Auction Book 2, art. 7).",
        ),
    ],
)
def test_an_admission_tells_what_the_rulebook_asks(terms, words):
    text = wording.admission(Instrument(isin=ISIN, reference_price=Decimal("4.20"), **terms)).text
    assert text == f"{ISIN} is admitted to the {terms['segment']} segment. {words}"
