"""An edition of the tables that could give wrong answers is refused as it loads."""

from pathlib import Path

import pytest

from vorvel_hft.reference import guide

TEXT = (Path(guide.__file__).parent / "guide-2026-02-06.toml").read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("format = 1", "format = 2", "format"),
        ("[2, 3, 4, 5, 6, 7, 8]", "[2, 3, 4, 5, 6, 7]", "life_days_up_to"),
        ("[0.005, 0.1, 1,", "[0.1, 0.005, 1,", "reference_price_up_to"),
        ("[0.0051, 0.0005]", "[0.2, 0.0005]", "ticks.certificates"),
        ("[0.0051, 0.0005]", "[0.0051]", "ticks.certificates"),
        ('ticks = "certificates"', 'ticks = "warrants"', "ticks.warrants"),
        ('updates = ["09:05"]', 'updates = ["09:05", "09:00"]', "updates"),
        ("low_price_factor", "low_price_facter", 'bonds.low_price_facter: unknown key; did you mean "low_'),
        ("max_qty = 50_000_000", 'max_qty = "many"', 'bonds.max_qty: must be a whole number, not "many"'),
        ("limits_pct = [25, 5]", "limits_pct = [25]", "shares.classes.MIB.limits_pct: must be a list of 2"),
        ('"INV CP" = [100,', '"INV CP" = ["x",', 'mistrades.certificates.pct."INV CP": must be a list'),
        ("\nmove_pct = 10", "", "supervision.stress.move_pct: missing"),
        ("[0.005, 0.1, 1,", "[0.005, nan, 1,", "nan; give a number"),
    ],
)
def test_a_faulty_edition_is_refused_with_its_key(old, new, key):
    with pytest.raises(ValueError, match=key):
        guide.parse_edition(TEXT.replace(old, new))
