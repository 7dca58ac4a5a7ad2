"""One real venue with a FIX port, two shards and a feed, and the sessions that a test logs on to it."""

import tempfile
from pathlib import Path

import pytest

from tests.support.fix_sessions import FixConnections, fix_tables
from tests.support.small_venue import write_config
from vorvel_hft.venue.launch import launch


@pytest.fixture(scope="session")
def shared_venue():
    with tempfile.TemporaryDirectory(prefix="vorvel-test-", dir="/tmp") as name:
        tables = fix_tables(shards=2, idle="block", feed={})
        with launch(write_config(Path(name).resolve(), **tables)) as venue:
            yield venue
            assert (venue.stop(), venue.stderr) == (0, "")


@pytest.fixture
def floor(shared_venue):
    """It leaves the books empty, and no report untold."""
    with FixConnections(shared_venue) as floor:
        yield floor
        floor.clear()
