"""One venue that the client's tests share, with clients and proxies that are closed after each test."""

from contextlib import ExitStack, closing

import pytest

from tests.support.proxy import Proxy
from tests.support.small_venue import MEMBERS, PASSWORD, short_folder, write_config
from vorvel_hft.client import Client
from vorvel_hft.venue.launch import launch

SESSIONS = [{"name": member["member"], "member": member["member"]} for member in MEMBERS]
SESSIONS += [{"name": "BROKER1-B", "member": "BROKER1"}]
SESSIONS += [{"name": "COPY", "member": "BROKER1", "drop_copy": True}]


@pytest.fixture(scope="session")
def shared_venue():
    """It has two shards. Trades stay on it from test to test, but orders and quotes do not."""
    with (
        short_folder() as folder,
        launch(write_config(folder, shards=2, idle="block", sessions=SESSIONS)) as venue,
    ):
        yield venue
        assert venue.stop() == 0, venue.stderr


@pytest.fixture(params=["tcp", "shm"])
def transport(request):
    return request.param


@pytest.fixture
def connect(shared_venue):
    with ExitStack() as clients:

        def connect(session, transport="tcp", **options):
            address = {"tcp": shared_venue.address, "shm": shared_venue.socket}.get(transport, transport)
            options = {"cancel_on_disconnect": True} | options
            return clients.enter_context(Client.connect(address, session, PASSWORD, **options))

        yield connect


@pytest.fixture
def start_proxy(folder):
    with ExitStack() as proxies:
        yield lambda venue, transport="tcp": proxies.enter_context(
            closing(Proxy(venue, folder / "proxy.sock" if transport == "shm" else None))
        )
