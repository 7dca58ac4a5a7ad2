"""One real venue for the tests that leave it fit for the others, and venues of a test's own."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.operator import Operator
from tests.support.segments_venue import SHARE_IN_AUCTION
from tests.support.small_venue import INSTRUMENTS, write_config
from vorvel_hft.venue.launch import launch

TERMS = {"instruments": [*INSTRUMENTS, SHARE_IN_AUCTION], "capacity": {"sessions_max": 64}}


@pytest.fixture(scope="session")
def shared_venue():
    with tempfile.TemporaryDirectory(prefix="vorvel-test-", dir="/tmp") as name:
        terms = TERMS | {"gateways": [{"name": "main", "socket": "gateway.sock"}, {"name": "other"}]}
        with launch(write_config(Path(name).resolve(), **terms)) as venue:
            yield venue
            assert (venue.stop(), venue.stderr) == (0, "")


@pytest.fixture
def operator(shared_venue):
    with Operator(shared_venue) as operator:
        yield operator


@pytest.fixture
def operate(start_venue):
    """Starts or restarts a venue of the test's own."""
    with ExitStack() as stack:
        yield lambda **overrides: stack.enter_context(Operator(start_venue(**overrides)))
