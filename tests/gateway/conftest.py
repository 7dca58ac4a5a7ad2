"""Two real venues that the tests share, each over both transports, and venues of a test's own."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.connections import BinaryConnections
from tests.support.small_venue import MEMBERS, write_config
from tests.support.stepped_venue import SteppedVenue
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire.messages import MassCancel

SPARE_MEMBERS = [f"SPARE{number}" for number in range(16)]


@pytest.fixture(scope="session", params=[1, 2], ids=["one thread", "two shards apart"])
def shared_venue(request):
    members = MEMBERS + [{"member": name, "role": "order_flow_provider"} for name in SPARE_MEMBERS]
    sessions = [
        {"name": member["member"] + suffix, "member": member["member"]}
        for member in members
        for suffix in ("", ".2")
    ]
    market = {"equity_rfe_timeout_ms": 3_600_000, "certificate_rfe_timeout_ms": 50}
    with tempfile.TemporaryDirectory(prefix="vorvel-test-", dir="/tmp") as name:
        terms = {"shards": request.param, "members": members, "sessions": sessions, "market": market}
        with launch(write_config(Path(name).resolve(), **terms)) as venue:
            venue.shards, venue.spare_members = request.param, iter(SPARE_MEMBERS)
            yield venue
            assert (venue.stop(), venue.stderr) == (0, "")


@pytest.fixture(params=["tcp", "shm"])
def via(request):
    return request.param


@pytest.fixture
def floor(shared_venue, via):
    """It leaves the books empty. Session X.2 is the second of member X, and a spare member has no past."""
    with BinaryConnections(shared_venue, via) as floor:
        yield floor
    names = {member.name.removesuffix(".2") for member in floor.members if hasattr(member, "next_seq")}
    with BinaryConnections(shared_venue) as cleaners:
        for name in names:
            cleaners.log_in(name).ask(MassCancel())


@pytest.fixture
def open_floor(start_venue):
    """Starts or restarts a venue of the test's own."""
    with ExitStack() as floors:
        yield lambda via="tcp", **overrides: floors.enter_context(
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
