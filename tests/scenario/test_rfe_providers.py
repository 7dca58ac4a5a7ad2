"""An RFE instrument that names its provider in `agreements`, with and without `specialists`."""

import json

import pytest

from vorvel_hft.scenario import replay

WARNING = "line 2: agreements: LP cannot quote this RFE instrument unless specialists names it"


@pytest.mark.parametrize(
    "terms",
    [
        {"segment": "certificates", "macro_class": "INV CP"},
        {"segment": "equities", "macro_class": "EEQ", "rfe": True},
    ],
)
@pytest.mark.parametrize(
    ("specialists", "event", "warned"), [([], "quote_rejected", [WARNING]), (["LP"], "quote_accepted", [])]
)
def test_a_provider_that_cannot_quote_is_warned_of(terms, specialists, event, warned):
    instrument = {"op": "instrument", "isin": "X", "reference_price": "50", "agreements": {"LP": "voluntary"}}
    lines = [
        {"op": "member", "member": "LP", "role": "liquidity_provider"},
        instrument | terms | {"specialists": specialists},
        {"at": "2026-03-02T10:00:00", "op": "quote", "isin": "X", "member": "LP", "bid": "49", "bid_qty": 5},
    ]
    warnings = []
    assert [one["event"] for one in replay(map(json.dumps, lines), warn=warnings.append)] == [event]
    assert warnings == warned
