"""A flow through a real venue's FIX port, from a compiled initiator."""

import socket
from collections import Counter
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from bench._fix_link import FixLink
from bench.flow import Column, Flow, Trade
from bench.live_venue import WINDOW, Tables, running_venue
from bench.market import isin, member, share_for
from vorvel_hft.errors import UserError
from vorvel_hft.fix.settings import FixSettings
from vorvel_hft.reference.calendar import SECOND_NS
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.messages import RejectReason

_SESSION = "BROKER"
_LOGON_TIMEOUT_S = 30


class Outcome(NamedTuple):
    trades: list[Trade]
    answered_ns: Column  # each message's, from the start
    elapsed_ns: int


def play_over_fix(flow: Flow, due_ns: Column, *expected: RejectReason, more: Tables | None = None) -> Outcome:
    """A refusal is cheap, so any that is not expected is an error."""
    live, default = flow.live_orders_max(), FixSettings(port=0)
    fix = {"port": 0, "ids_max": max(default.ids_max, 2 * live + 2 * WINDOW)}
    more = {**(more or {}), "gateways": [{"name": "main", "port": 0, "fix": fix}]}
    with running_venue([member(_SESSION, live)], [share_for(flow)], more=more) as running:
        host, _, port = str(running.venue.endpoints.gateways[0].fix).rpartition(":")
        with socket.create_connection((host, int(port)), _LOGON_TIMEOUT_S) as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            link = FixLink(connection, _SESSION, default.comp_id, WINDOW)
            link.load(flow, isin(1), to_fixed(flow.tick), due_ns)
            _log_on(connection, default.comp_id, running.password)
            start_ns = link.play()
            link.log_out()
    for reason, count in Counter(link.refusals).items():
        if reason not in map(str, expected):
            raise UserError(f"{count:,} of the commands were refused as {reason}")
    return Outcome(_trades(link, flow), link.answered_ns - start_ns, link.last_report_ns - start_ns)


def latencies_ns(flow: Flow, rate: int) -> Column:
    """From when each was due, so a stall counts against every command that it held up."""
    due_ns = np.arange(len(flow)) * SECOND_NS // rate
    return play_over_fix(flow, due_ns).answered_ns - due_ns


def _log_on(connection: socket.socket, target: str, password: str) -> None:
    now = datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S")
    body = f"35=A|34=1|49={_SESSION}|52={now}|56={target}|98=0|108=3600|554={password}|"
    logon = f"8=FIX.4.4|9={len(body)}|{body}".replace("|", "\x01").encode()
    connection.sendall(b"%s10=%03d\x01" % (logon, sum(logon) % 256))
    answer = b""
    while b"\x0110=" not in answer[:-4] and (more := connection.recv(4096)):
        answer += more
    if b"\x0135=A\x01" not in answer:
        raise ConnectionError(f"the venue refused the Logon: {answer!r}")


def _trades(link: FixLink, flow: Flow) -> list[Trade]:
    """The incoming order's latest ClOrdID is that of the message that made it trade."""
    tick, ids = to_fixed(flow.tick), flow.id.tolist()
    resting = {trade: row for trade, aggressor, row, _, _ in link.fills if not aggressor}
    incoming = [fill for fill in link.fills if fill[1]]
    if resting.keys() != {fill[0] for fill in incoming} or 2 * len(resting) != len(link.fills):
        raise UserError("some trades were not reported once to each side")
    return [
        (row, price // tick, qty, ids[resting[trade]], ids[row]) for trade, _, row, price, qty in incoming
    ]
