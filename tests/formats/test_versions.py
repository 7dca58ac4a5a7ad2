"""A folder of each format version, with its configuration, opens whole. Every later release is held to it."""

import json

import pytest

from tests.formats.make import FINDINGS, NEW_PASSWORD, findings, in_shape_of
from tests.support.journal_command import status_of
from tests.support.operator import Operator
from tests.support.shorthand import briefly, sell
from tests.support.stored_formats import unpack
from vorvel_hft.journal.stored import StoredVenue
from vorvel_hft.venue.folders.registry import REGISTRY_VERSION
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire.behaviour import NEWEST_BEHAVIOUR


@pytest.mark.parametrize("version", range(1, REGISTRY_VERSION + 1))
def test_a_venue_finds_its_orders_prices_and_actions_and_trades_on(folder, version):
    unpack(folder, version)
    assert status_of("verify", folder / "data") == 0
    stored = json.loads((folder / FINDINGS).read_text())
    with launch(folder / "venue.toml") as venue, Operator(venue) as operator:
        found = findings(operator)
        assert operator.show("status")["behaviour_version"] == NEWEST_BEHAVIOUR
        assert in_shape_of(stored, found) == stored
        assert [(row["segment"], row["price"], row["qty"], row["cancelled"]) for row in found["trades"]] == [
            ("auction", "10.2", 500, False),
            ("rfq", "100.25", 1_000_000, False),
            ("equities", "25", 10, False),
            ("equities", "10.4", 20, True),
            ("equities", "10.2", 20, False),
            ("bonds", "100", 10, False),
        ]
        assert [
            [(row["kind"], row["price"], row["open_qty"]) for row in rows] for rows in found["orders"]
        ] == [
            [("order", "10.2", 200), ("order", "99", 10)],
            [("order", "10.5", 10)],
            [],
            [("quote", "99.9", 100), ("quote", "100", 100)],
        ]
        prices = [view["today"]["static_price"] for view in found["instruments"]]
        assert prices == ["100", "100", "10", "10.2", "51", "25", "100", "98.5", "10"]
        assert len(found["history"]) == 16

        operator.log_in("ADDED", password=NEW_PASSWORD)
        buyer = operator.member("BROKER1")
        assert operator.says(sell("killed", client_code=7), session="BROKER2") == ["reject killed blocked"]
        operator.says(sell("sweeps", 110, 99), session="BROKER2")
        assert briefly(buyer.news()) == ["fill rests 10"]
    assert (venue.stop(), venue.stderr) == (0, "")
    upgraded = StoredVenue(folder / "data")
    assert (upgraded.registry.version, status_of("verify", upgraded.path)) == (REGISTRY_VERSION, 0)
