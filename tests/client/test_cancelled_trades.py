"""A trade that the operator cancels, in the stream and in a download. The test plays the venue."""

import asyncio
from dataclasses import replace

from vorvel_hft.client import AsyncClient, Done, Fill, ReportFlags, Request, Side, TradeCancelled
from vorvel_hft.wire import codec
from vorvel_hft.wire.messages import TEMPLATES, LoginResponse, LoginResponsePosition, Logout

NEWS = [
    Fill(report_seq=1, side=Side.BUY, trade_id=7),
    TradeCancelled(report_seq=2, side=Side.BUY, trade_id=7),
]
RESTATED = [replace(one, report_seq=0, command_seq=1, report_flags=ReportFlags.DOWNLOAD) for one in NEWS]
DONE = Done(report_seq=3, command_seq=1, report_flags=ReportFlags.ANSWER, request=Request.DOWNLOAD)
REPLIES = {
    "LoginRequest": [LoginResponse(next_seq=1, window=128, positions=(LoginResponsePosition(),)), *NEWS],
    "Download": [*RESTATED, DONE],
    "Logout": [Logout()],
}


async def play_venue(reader, writer):
    while head := await reader.read(4):
        message = codec.decode(head + await reader.readexactly(int.from_bytes(head) - 4), TEMPLATES)
        writer.write(b"".join(reply.encode() for reply in REPLIES[type(message).__name__]))
    writer.close()


def test_a_cancelled_trade_is_news_once_and_is_restated_beside_its_fill():
    async def main():
        async with await asyncio.start_server(play_venue, "127.0.0.1", 0) as server:
            address = "{}:{}".format(*server.sockets[0].getsockname())
            async with AsyncClient.connect(address, "BROKER1", "secret", heartbeat_ms=60_000) as client:
                return await client.download(), [report async for report in client.reports(0)]

    download, stream = asyncio.run(main())
    assert (download.fills, download.cancelled_trades, stream) == (RESTATED[:1], RESTATED[1:], NEWS)
