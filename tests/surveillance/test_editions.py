"""A loaded edition of the Guide moves spreads, ratios, stress and mistrades from its day, and no earlier."""

from contextlib import closing

import pytest

from tests.support.guide_editions import GUIDE, NEXT_GUIDE
from tests.support.mistrade_scripts import ask, trade
from tests.support.surveillance_scripts import cancel, figures, line, report_data_of, rows_of, share
from vorvel_hft.reference import supplements

CHANGED = (
    NEXT_GUIDE.replace("pct = [50, 10, 5, 3]", "pct = [50, 10, 2, 1]")
    .replace("number = 20_000, orders_min = 75_000", "number = 1, orders_min = 3")
    .replace("\nmove_pct = 10", "\nmove_pct = 4")
    .replace("ITA = [3]", "ITA = [7]")
)
WITHOUT = NEXT_GUIDE[: NEXT_GUIDE.index("[supervision.")]


def day(number):
    """A's three orders make one trade and a halt at 5%, and it asks for the trade's cancellation."""
    at = f"2026-03-0{number + 2}T10:00:00"
    halt = *trade(at, "10.5"), cancel(at, "bought")
    return *trade(at, "10"), *halt, ask(at, [number], theoretical="10")


@pytest.mark.parametrize(("text", "is_changed"), [(CHANGED, True), (WITHOUT, False)], ids=["with", "without"])
def test_an_edition_applies_from_its_day_and_one_without_the_tables_keeps_them(text, is_changed):
    load = line("load_guide", "10:00:00", text=text)
    with closing(report_data_of(share(limit2_pct="1"), load, *day(1), *day(2))) as data:
        spreads = figures(rows_of(data, "obligations"), "max_spread_pct")
        assert spreads == [(5,), (5,), (2 if is_changed else 5,)]
        assert figures(rows_of(data, "otr", member="A"), "breach") == [(False,), (is_changed,)]
        assert figures(rows_of(data, "mistrades"), "threshold_pct") == [(3,), (7 if is_changed else 3,)]
        raised = sorted((row["time"][:10], row["kind"]) for row in rows_of(data, "alerts"))
        assert raised == [("2026-03-04", "otr_number"), ("2026-03-04", "stress")] * is_changed


def test_an_edition_without_the_tables_keeps_those_of_the_one_whose_day_it_takes():
    load = line("load_guide", "2026-02-05T10:00:00", text=GUIDE[: GUIDE.index("[supervision.")])
    with closing(report_data_of(share(limit2_pct="1"), load, *day(1))) as data:
        assert set(figures(rows_of(data, "obligations"), "max_spread_pct")) == {(5,)}
        assert figures(rows_of(data, "mistrades"), "threshold_pct") == [(3,)]


def test_tables_in_files_of_their_own_apply_from_their_day(tmp_path, monkeypatch):
    monkeypatch.setattr(supplements, "PACKAGE", tmp_path)
    start, middle = CHANGED.index("\n[supervision."), CHANGED.index("\n[mistrades.")
    for folder, text in ("supervision", CHANGED[start:middle]), ("operations/mistrades", CHANGED[middle:]):
        (path := tmp_path / folder / "guide-2026-03-04.toml").parent.mkdir(parents=True)
        path.write_text("format = 1\napplies_from = 2026-03-04" + text.replace(f"[{path.parent.name}.", "["))
    with closing(report_data_of(share(limit2_pct="1"), *day(1), *day(2))) as data:
        assert figures(rows_of(data, "obligations"), "max_spread_pct") == [(5,), (2,)]
        assert figures(rows_of(data, "mistrades"), "threshold_pct") == [(3,), (7,)]
