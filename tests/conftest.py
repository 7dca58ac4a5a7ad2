"""Fixtures that start real venues, the order of the files, and the rule that CI skips nothing."""

import fcntl
import gc
import os
from contextlib import ExitStack

import pytest

from tests.support import warm_start
from tests.support.long_history import copy_of, write_history
from tests.support.small_venue import short_folder, write_config
from vorvel_hft.venue.launch import launch

# The folders with the longest files start first, so that no worker is left alone with one at the end.
STARTED_FIRST = (
    "scenario", "systemd", "venue", "demo", "web", "marketdata", "surveillance", "gateway", "bench", "client",
    "admin", "shard", "market", "simulation", "journal", "segments", "operations", "posttrade", "fix",
)  # fmt: skip


STARTED_COLD = (
    "tests/venue/supervisor/",
    "tests/systemd/",
    "tests/bench/",
    "tests/demo/",
    "tests/examples/",
    "tests/gateway/test_descriptors",
    "tests/venue/gateway_host/test_namespaces",
)


@pytest.fixture(autouse=True, scope="module")
def warm_starts(request):
    """Tests of a start, of what users run, and of what a process inherits launch a venue as users do."""
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.nodeid.startswith(STARTED_COLD):
            patch.setattr("vorvel_hft.venue.launch.Popen", warm_start.spawn)
        yield


@pytest.fixture
def folder():
    with short_folder() as path:
        yield path


@pytest.fixture
def start_venue(folder):
    """Starts a venue from support.venue_tables(**overrides). After its stop(), a call is a restart."""
    with ExitStack() as venues:
        yield lambda **overrides: venues.enter_context(launch(write_config(folder, **overrides)))


@pytest.fixture
def venue(start_venue):
    """A running venue with the default members and instruments, which must stop cleanly."""
    running = start_venue()
    yield running
    assert running.stop() == 0, running.stderr


def pytest_configure():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or numpy starts a thread on every core, in every process


@pytest.fixture(scope="session")
def long_history(tmp_path_factory):
    """The folder of support.long_history, made once for all workers. Tests change only copies of it."""
    base = tmp_path_factory.getbasetemp()
    path = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "long-history"
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            with short_folder() as made:
                write_history(made)
                copy_of(made, path)
    return path


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """The modules and the tests last as long as the run, so the garbage collector need never look at them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)  # and most tests make many objects, but few cycles
        gc.enable()


def pytest_collection_modifyitems(items):
    ranks = {name: rank for rank, name in enumerate(STARTED_FIRST)}
    items.sort(key=lambda item: ranks.get(item.nodeid.removeprefix("tests/").partition("/")[0], len(ranks)))


def _fail_skip_in_ci(report):
    if os.environ.get("CI") == "true" and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"nothing may be skipped when CI=true ({report.longrepr[2]})"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))
