"""One real venue with a FIX port, two shards and a feed, and the sessions that a test logs on to it."""

import pytest

from tests.support.fix_sessions import FixConnections, fix_tables
from tests.support.small_venue import short_folder, write_config
from vorvel_hft.venue.launch import launch


@pytest.fixture(scope="session")
def shared_venue():
    tables = fix_tables(shards=2, idle="block", feed={})
    with short_folder() as folder, launch(write_config(folder, **tables)) as venue:
        yield venue
        assert (venue.stop(), venue.stderr) == (0, "")


@pytest.fixture
def connections(shared_venue):
    """It leaves the books empty, and no report unsent."""
    with FixConnections(shared_venue) as connections:
        yield connections
        connections.clear()
