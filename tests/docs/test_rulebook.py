"""The table of articles is whole, and every test that it names exists."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "rulebook.md").read_text("utf-8")
GUIDE = [f"{chapter}.{one}" for chapter, last in ((1, 10), (2, 10), (3, 4)) for one in range(1, last + 1)]


def rows_under(heading):
    section = next(part for part in PAGE.split("\n## ") if part.startswith(heading))
    lines = [line for line in section.splitlines() if re.match(r"\| \d", line)]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def numbers(cell):
    first, _, last = cell.partition(" to ")
    return map(str, range(int(first), int(last) + 1)) if last else cell.split(", ")


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("Book 2, Bonds and Equities", range(1, 29)),
        ("Book 2, Bonds (2024)", range(1, 28)),
        ("Book 2, Equity Auction", range(1, 30)),
        ("Trading Guide", GUIDE),
    ],
)
def test_each_article_has_a_feature_and_a_test_or_a_reason(heading, expected):
    rows = rows_under(heading)
    assert [number for row in rows for number in numbers(row[0])] == list(map(str, expected))
    for number, _, feature, test, left_out in rows:
        is_covered = "](" in feature and "](../tests/" in test
        assert is_covered or feature.startswith("As art") or left_out.startswith("**Not "), number


def test_every_test_that_it_names_exists():
    links = re.findall(r"\[`?([^\]`]+)`?\]\(([^)]+\.py)\)", PAGE)
    assert len(links) == PAGE.count(".py)") > 0
    for name, target in links:
        assert f"def {name}(" in (DOCS / target).read_text("utf-8"), f"{target} has no {name}"
