"""A gateway's listeners, in the test's own event loop."""

import asyncio
import socket

import uvloop

from tests.support.shorthand import briefly, decoded
from tests.support.stepped_venue import SteppedVenue, words
from vorvel_hft.gateway.acceptor import Acceptor, AcceptorSettings
from vorvel_hft.gateway.connection import MemberConnection
from vorvel_hft.transport._transport import Doorbell, Runner


def test_a_connection_that_was_accepted_as_the_listener_closed_is_sent_away_too(tmp_path):
    stepped = SteppedVenue(tmp_path)
    runner = Runner([stepped.gateway], stepped.clock, Doorbell(words(), -1), "spin")

    async def arrive_late():
        acceptor = Acceptor(stepped.gateway, runner, stepped.clock, AcceptorSettings(1, 1, 60_000, 8), None)
        await acceptor.drain()
        venue_end, member_end = socket.socketpair()
        loop = asyncio.get_running_loop()
        await loop.connect_accepted_socket(lambda: MemberConnection(acceptor, False), venue_end)
        reader, writer = await asyncio.open_connection(sock=member_end)
        heard = await asyncio.wait_for(reader.read(), 20)
        writer.close()
        await acceptor.drain()
        return heard

    assert briefly(decoded(uvloop.run(arrive_late()))) == ["logout shutdown"]
