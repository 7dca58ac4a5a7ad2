"""A loaded edition of the Guide moves spreads, ratios, stress and mistrades from its day, and no earlier."""

from contextlib import closing

import pytest

from tests.operations.mistrades.scripts import ask, trade
from tests.operations.test_loading import NEXT_GUIDE
from tests.supervision.scripts import books_of, cancel, figures, line, rows_of, share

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
    with closing(books_of(share(limit2_pct="1"), load, *day(1), *day(2))) as books:
        spreads = figures(rows_of(books, "obligations"), "max_spread_pct")
        assert spreads == [(5,), (5,), (2 if is_changed else 5,)]
        assert figures(rows_of(books, "otr", member="A"), "breach") == [(False,), (is_changed,)]
        assert figures(rows_of(books, "mistrades"), "threshold_pct") == [(3,), (7 if is_changed else 3,)]
        raised = sorted((row["time"][:10], row["kind"]) for row in rows_of(books, "alerts"))
        assert raised == [("2026-03-04", "otr_number"), ("2026-03-04", "stress")] * is_changed
