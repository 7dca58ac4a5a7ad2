"""What `vorvel check` shows a person of coupons, settings and providers."""

import json

import pytest

from tests.support.data_files import bonds, isin
from tests.support.small_venue import write_config
from vorvel_hft.cli.check import check


def test_coupons_are_shown_and_one_that_looks_like_a_fraction_is_noted(tmp_path, capsys):
    (path := tmp_path / "bonds.csv").write_text(bonds(cedola=["4,40%", "0,044", "", "0", "0,1"]))
    check(path, None, "table", {})
    out, err = capsys.readouterr()
    heading, _, first, *_ = out.split("\n\n")[-1].splitlines()
    assert (heading, first.split()[:5]) == ("Coupons: 4", [isin(1), "bonds", "4.4", "1", "ACT/ACT"])
    assert err.endswith("row 3: the coupon is read as 0.044% a year; if 4.4% was meant, write 4.4\n")


def test_a_bonds_price_that_looks_like_that_of_a_whole_lot_is_noted(tmp_path, capsys):
    (path := tmp_path / "bonds.csv").write_text(bonds(reference_price=["145,5", "1003,5"]))
    check(path, None, "table", {})
    assert "row 3: the reference price is read as 1003.5% of par;" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("dates", "is_noted"),
    [(["6/1/2036"], True), (["6/1/2036", "31/1/2036"], False), (["6.1.2036"], False), (["6/6/2036"], False)],
)
def test_a_date_that_only_the_convention_settles_is_noted(tmp_path, capsys, dates, is_noted):
    (path := tmp_path / "bonds.csv").write_text(bonds(maturity=dates))
    check(path, None, "table", {})
    assert ("are read with the day first" in capsys.readouterr().err) == is_noted


def test_the_settings_of_services_and_of_fix_are_shown(tmp_path, capsys):
    gateways = [{"name": "main", "fix": {"port": 7001}}]
    path = write_config(tmp_path, gateways=gateways, feed={"port": 7002}, durability={"level": "disk"})
    check(path, None, "table", {})
    out = capsys.readouterr().out
    for words in ("fix of gateway main: port 7001", "feed: host 127.0.0.1, port 7002", "level disk"):
        assert words in out
    check(path, None, "json", {})
    shown = json.loads(capsys.readouterr().out)
    assert (shown["feed"]["port"], shown["standby"]) == (7002, None)
