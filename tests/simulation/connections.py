"""The gateway's end of a member's connection. It stands in for the event loop, and checks no password."""

import socket
from contextlib import suppress

from vorvel_hft.gateway._gateway import Connection
from vorvel_hft.gateway.login import LoginRefused, check_request, next_seq
from vorvel_hft.wire.codec import decode
from vorvel_hft.wire.messages import TEMPLATES, LoginResponse, LoginResponsePosition, Logout, LogoutReason

WINDOW = 128


class Connection(Connection):
    """What the member has sent waits in `in_flight`, and what the gateway has sent in the socket."""

    def __init__(self, host, gateway):
        super().__init__(None)
        self.gateway, self._host = gateway, host
        self._venue_end, self.member_end = socket.socketpair()
        self._venue_end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 14)
        self.member_end.setblocking(False)
        self.in_flight = bytearray()
        self.is_abandoned = False  # by the member, which the gateway has yet to learn
        self.is_over = self._is_paused = self._is_admitted = False
        self._request = self._positions = None

    def step(self, random):
        if self.is_abandoned and random.random() < 0.2:
            self.leave()
        if self.in_flight and not (self.is_over or self._is_paused):
            with memoryview(self.get_buffer(-1)) as room:
                size = min(len(room), len(self.in_flight), random.choice([7, 100, 1 << 16, 1 << 16]))
                room[:size] = self.in_flight[:size]
            del self.in_flight[:size]
            self.buffer_updated(size)
        try:
            if not (self.is_over or self._is_admitted):
                self._log_in()
        except LoginRefused as refusal:
            self.on_refused(refusal.reason, refusal.text)

    def leave(self):
        if not self.is_over:
            self.gateway.leave(self)
            self.lose()

    def lose(self):
        """As when the gateway's process dies."""
        self.is_over = True
        self._venue_end.close()

    def _log_in(self):
        host, request = self._host, self._request
        if request is None:
            return
        session, registry = int(request.session_name), host.registry
        if self._positions is None:
            check_request(request, registry.epoch, registry.shards, registry.resume_epoch, host.setup.paired)
            if not self.gateway.is_free(session):
                raise LoginRefused(LogoutReason.ALREADY_LOGGED_IN, "")
            self._positions = ()
            last_reports = [position.last_report_seq for position in request.positions]
            self.gateway.open(self, session, last_reports, request.cancel_on_disconnect)
        elif self._positions:
            response = LoginResponse(
                session=session,
                epoch=registry.epoch,
                next_seq=next_seq(request, self._positions),
                window=WINDOW,
                time=host.clock.now(),
                replay_complete=self._replay_complete,
                positions=tuple(
                    LoginResponsePosition(last_command_seq=command, last_report_seq=report)
                    for command, report in self._positions
                ),
            )
            heartbeat_ns = request.heartbeat_ms * 10**6
            self.gateway.admit(
                self, self._venue_end.fileno(), response.encode(), response.next_seq, heartbeat_ns, None
            )
            self._is_admitted = True

    def on_login_request(self, frame):
        self._request = decode(frame, TEMPLATES)

    def on_positions(self, positions, replay_complete):
        self._positions, self._replay_complete = positions, replay_complete

    def on_pause(self, paused):
        self._is_paused = paused

    def on_refused(self, reason, text):
        if self._is_admitted:
            self.gateway.close(self, reason)
            return
        with suppress(OSError):
            self._venue_end.send(Logout(reason=LogoutReason(reason), text=text).encode())
        self.leave()

    def on_closing(self, reason, text, settled):
        if settled:
            self.gateway.finish(self, Logout(reason=LogoutReason(reason), text=text).encode())

    def on_flushed(self):
        self.leave()
