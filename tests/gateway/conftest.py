"""Two real venues that the tests share, each over both transports, and venues of a test's own."""

from contextlib import ExitStack, contextmanager
from functools import cache

import pytest

from tests.support.connections import BinaryConnections
from tests.support.small_venue import MEMBERS, short_folder, write_config
from tests.support.stepped_drop_copy import venue_with_drop_copies
from tests.support.stepped_venue import SteppedVenue
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire.messages import MassCancel

SPARE_MEMBERS = [f"SPARE{number}" for number in range(16)]


@contextmanager
def _running_venue(shards):
    members = MEMBERS + [{"member": name, "role": "order_flow_provider"} for name in SPARE_MEMBERS]
    sessions = [
        {"name": member["member"] + suffix, "member": member["member"]}
        for member in members
        for suffix in ("", ".2")
    ]
    market = {"equity_rfe_timeout_ms": 3_600_000, "certificate_rfe_timeout_ms": 50}
    tables = {"shards": shards, "members": members, "sessions": sessions, "market": market}
    with short_folder() as folder, launch(write_config(folder, **tables)) as venue:
        venue.shards, venue.spare_members = shards, iter(SPARE_MEMBERS)
        yield venue
        assert (venue.stop(), venue.stderr) == (0, "")


@pytest.fixture(scope="session")
def shared_venue_with():
    """A parametrized fixture would stop one venue to start the other, in every file."""
    with ExitStack() as venues:
        yield cache(lambda shards: venues.enter_context(_running_venue(shards)))


@pytest.fixture(params=[1, 2], ids=["one thread", "two shards apart"])
def shared_venue(request, shared_venue_with):
    return shared_venue_with(request.param)


@pytest.fixture(params=["tcp", "shm"])
def via(request):
    return request.param


@pytest.fixture
def connections(shared_venue, via):
    """It leaves the books empty. Session X.2 is the second of member X, and a spare member has no past."""
    with BinaryConnections(shared_venue, via) as connections:
        yield connections
    names = {member.name.removesuffix(".2") for member in connections.members if hasattr(member, "next_seq")}
    with BinaryConnections(shared_venue) as cleaners:
        for name in names:
            cleaners.log_in(name).ask(MassCancel())


@pytest.fixture
def start_and_connect(start_venue):
    """Starts or restarts a venue of the test's own."""
    with ExitStack() as stack:
        yield lambda via="tcp", **overrides: stack.enter_context(
            BinaryConnections(start_venue(**overrides), via)
        )


@pytest.fixture
def make_stepped(tmp_path):
    with ExitStack() as stack:

        def make(**options):
            stepped = SteppedVenue(tmp_path, **options)
            stack.enter_context(stepped.sockets)
            return stepped

        yield make


@pytest.fixture
def make_with_copies(tmp_path):
    """Makes a stepped venue that has drop copies."""
    with ExitStack() as sockets:

        def make(**options):
            venue = venue_with_drop_copies(tmp_path, **options)
            sockets.enter_context(venue.sockets)
            return venue

        yield make
