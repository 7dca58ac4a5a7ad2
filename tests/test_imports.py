"""Imports run one way: a package uses only those in the layers below its own."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    ["cli"],
    ["demo", "journal"],
    ["venue"],
    ["web"],
    ["reports", "standby", "fix"],
    ["scenario", "posttrade", "marketdata"],
    ["admin", "supervision", "gateway"],
    ["aeron", "operations"],
    ["agents", "client", "reference"],
    ["market", "monitor"],
    ["transport"],
    ["wire"],
    ["addresses", "tables"],
    ["errors"],
]
DEPTHS = {package: depth for depth, packages in enumerate(LAYERS) for package in packages}
# Each of these may use less than its layer allows.
ONLY = {"client": {"wire", "transport", "errors"}, "market": {"wire", "errors"}}


def imports_of(text):
    """A package's table of settings is plain data, which any other table may hold."""
    found = re.findall(r"^\s*(?:from|c?import) vorvel_hft\.(\w+)\b(?!\.settings )", text, re.MULTILINE)
    return {*found, *re.findall(r"\w+", " ".join(re.findall(r"from vorvel_hft import (.*)", text)))}


def wrong_way(package, text):
    allowed = ONLY.get(package) or {other for other, depth in DEPTHS.items() if depth > DEPTHS[package]}
    return imports_of(text) - allowed - {package}


def sources():
    for path in sorted((ROOT / "vorvel_hft").rglob("*.p[xy]*")):
        package = path.relative_to(ROOT / "vorvel_hft").parts[0].removesuffix(".py")
        if path.suffix != ".pyc" and not package.startswith("__"):
            yield package, path
    for path in sorted((ROOT / "cython_src").rglob("*.pyx")):
        package = path.read_text().partition("vorvel_hft.")[2].partition(".")[0]
        yield from ((package, part) for part in [path, *path.parent.glob("*.pxi")])


def test_no_package_imports_from_its_own_layer_or_above():
    found = {str(path.relative_to(ROOT)): wrong_way(package, path.read_text()) for package, path in sources()}
    assert len(found) > 100
    assert {path: packages for path, packages in found.items() if packages} == {}


@pytest.mark.parametrize(
    ("package", "line", "wrong"),
    [
        ("agents", "    from vorvel_hft.venue.plan import Plan", "venue"),
        ("market", "from vorvel_hft.transport._transport cimport Log", "transport"),
        ("client", "from vorvel_hft import errors, market", "market"),
    ],
)
def test_an_import_the_wrong_way_is_seen(package, line, wrong):
    assert wrong_way(package, line) == {wrong}
