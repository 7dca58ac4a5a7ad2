"""Drives a real venue for a test: the admin socket, and members' connections that are opened on demand."""

import msgspec
from stdnum.isin import calc_check_digit

from tests.support.connections import BinaryConnections
from tests.support.shorthand import briefly
from vorvel_hft.admin import client
from vorvel_hft.admin.protocol import Status
from vorvel_hft.wire.messages import InstrumentRequest


def made_up_isin(number):
    body = f"IT000VRV{number:03}"
    return body + calc_check_digit(body)


class Operator(BinaryConnections):
    def __init__(self, venue):
        super().__init__(venue)
        self._sessions = {}

    def send(self, op, **fields):
        return client.ask(self.venue.endpoints.admin, {"op": op, **fields})

    def show(self, op, **fields):
        reply = self.send(op, **fields)
        assert reply.status == Status.DONE, reply.error
        return msgspec.json.decode(reply.answer)

    def do(self, op, **fields):
        return self.show(op, **{"why": "a test"} | fields)

    def refusal(self, op, **fields):
        reply = self.send(op, why="a test", **fields)
        assert reply.status == Status.REFUSED, reply
        return reply.error

    def load(self):
        return self.do("load", digest=self.show("dry_run")["digest"])

    def instrument(self, isin):
        return self.show("show_instrument", isin=isin)

    def sessions(self):
        return {row["session"]: row for row in self.show("show_sessions")}

    def member(self, session="BROKER1"):
        """Its connection, with all earlier reports read."""
        if session not in self._sessions:
            self._sessions[session] = self.log_in(session)
        self._sessions[session].news()
        return self._sessions[session]

    def says(self, *commands, session="BROKER1"):
        return briefly(self.member(session).ask(*commands))

    def info(self, id):
        """The instrument as a member sees it."""
        return next(one for one in self.member().ask(InstrumentRequest(instrument=id)) if one.instrument)
