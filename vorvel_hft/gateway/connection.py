"""The life of a member's connection, from the login to the logout. Its commands never come through here."""

import asyncio
import contextlib
import fcntl
import mmap
import os
import socket
from collections.abc import Sequence
from typing import cast

from vorvel_hft.gateway._gateway import PIPE_MEMORY_BYTES, Connection, format_pipe
from vorvel_hft.gateway.acceptor import Acceptor
from vorvel_hft.gateway.login import LoginRefused, check_request, next_seq
from vorvel_hft.monitor.descriptors import REFUSAL, RESERVE, Margin
from vorvel_hft.wire.codec import decode
from vorvel_hft.wire.messages import (
    TEMPLATES,
    LoginRequest,
    LoginResponse,
    LoginResponsePosition,
    Logout,
    LogoutReason,
)

LOGOUT_S = 2.0  # for the last reports and the Logout to be taken
LOGOUT_GRACE_S = 0.5  # more, for a Logout that could wait for the shards no longer
Positions = Sequence[tuple[int, int]]


class MemberConnection(Connection, asyncio.BufferedProtocol):
    def __init__(self, acceptor: Acceptor, shared_memory: bool) -> None:
        super().__init__(acceptor.runner)
        self._acceptor = acceptor
        self._gateway = acceptor.gateway
        self.shared_memory = shared_memory
        self.transport_name = "shared_memory" if shared_memory else "tcp"
        self.session_name: str | None = None  # once its password is accepted
        self._loop = asyncio.get_running_loop()
        self._login: asyncio.Task[None] | None = None
        self._positions: asyncio.Future[tuple[Positions, bool]] = self._loop.create_future()
        self._admitted = False
        self._ending = False
        self._text = ""
        self._logout: Logout | None = None  # while it waits for the shards

    @property
    def logging_in(self) -> bool:
        return self._login is not None and not self._ending

    def load(self) -> tuple[int, int, int] | None:
        return self._gateway.load_of(self)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        timeout_ms = self._acceptor.settings.login_timeout_ms
        self._deadline = self._loop.call_later(
            timeout_ms / 1000, self.log_out, LogoutReason.TIMEOUT, f"no login within {timeout_ms} ms"
        )
        self._acceptor.arrived(self, transport)

    def connection_lost(self, error: Exception | None) -> None:
        if not self._ending:
            self._acceptor.note_logout(self, None)
        self._ending = True
        self._deadline.cancel()
        self._leave()
        self._acceptor.left(self)

    def log_out(self, reason: LogoutReason, text: str) -> None:
        if self._ending:
            return
        if self._admitted:
            self._text = text
            self._gateway.close(self, reason)
            self._acceptor.runner.run_now()
        else:
            self._start_ending(reason, text)
            self._transport.write(Logout(reason=reason, text=text).encode())
            self.on_flushed()

    def hang_up(self) -> None:
        self._leave()
        self._transport.close()

    # The compiled base class calls the next six.

    def on_pause(self, paused: bool) -> None:
        if not self._transport.is_closing():
            (self._transport.pause_reading if paused else self._transport.resume_reading)()

    def on_refused(self, reason: int, text: str) -> None:
        self.log_out(LogoutReason(reason), text)

    def on_login_request(self, frame: bytes) -> None:
        self._login = self._loop.create_task(self._log_in(cast(LoginRequest, decode(frame, TEMPLATES))))

    def on_positions(self, positions: Positions, replay_complete: bool) -> None:
        self._positions.set_result((positions, replay_complete))

    def on_closing(self, reason: int, text: str, settled: bool) -> None:
        if not self._ending:
            self._start_ending(LogoutReason(reason), text or self._text)
        self._logout = Logout(reason=LogoutReason(reason), text=text or self._text)
        if settled:
            self._send_logout()

    def on_flushed(self) -> None:
        """Closing a socket with unread input resets it, which could destroy the Logout on its way."""
        self._leave()
        if not self._transport.is_closing():
            self._transport.write_eof()

    async def _log_in(self, request: LoginRequest) -> None:
        settings = self._acceptor.settings
        try:
            account = await self._acceptor.authenticate(self, request.session_name, request.password)
            self.session_name = request.session_name
            check_request(request, settings.epoch, settings.shards, settings.resume_epoch, settings.paired)
            if not self._gateway.is_free(account.session):
                raise LoginRefused(LogoutReason.ALREADY_LOGGED_IN, "the session has another connection")
            last_reports = [position.last_report_seq for position in request.positions]
            self._gateway.open(self, account.session, last_reports, request.cancel_on_disconnect)
            self._acceptor.runner.run_now()
            positions, replay_complete = await self._positions
            response = LoginResponse(
                member=account.member,
                session=account.session,
                epoch=settings.epoch,
                next_seq=next_seq(request, positions),
                window=account.window,
                time=self._acceptor.clock.now(),
                replay_complete=replay_complete,
                positions=tuple(
                    LoginResponsePosition(last_command_seq=command, last_report_seq=report)
                    for command, report in positions
                ),
            )
            self._admit(response, request.heartbeat_ms)
        except LoginRefused as refusal:
            self.log_out(refusal.reason, refusal.text)
        except OSError:
            self.log_out(LogoutReason.BUSY, "the shared memory could not be handed over")

    def _admit(self, response: LoginResponse, heartbeat_ms: int) -> None:
        if self._transport.is_closing():
            return
        if RESERVE.refuses(Margin.LOGIN):
            raise LoginRefused(LogoutReason.BUSY, REFUSAL)
        fd, frame = self._transport.get_extra_info("socket").fileno(), response.encode()
        pipe = _hand_over_memory(fd, frame) if self.shared_memory else None
        self._gateway.admit(self, fd, frame, response.next_seq, heartbeat_ms * 1_000_000, pipe)
        self._admitted = True
        self._acceptor.note_login(self)
        self._deadline.cancel()
        self._acceptor.runner.run_now()

    def _start_ending(self, reason: LogoutReason, text: str) -> None:
        self._acceptor.note_logout(self, reason, text)
        self._ending = True
        self._gateway.count_logout(reason)
        self.discard_input()
        self._deadline.cancel()
        self._deadline = self._loop.call_later(LOGOUT_S, self._stop_waiting)

    def _stop_waiting(self) -> None:
        """A shard may have died. Only a requested Logout promises that every command was answered."""
        if self._logout and self._logout.reason != LogoutReason.REQUESTED:
            self._send_logout()
            self._deadline = self._loop.call_later(LOGOUT_GRACE_S, self.hang_up)
        else:
            self.hang_up()

    def _send_logout(self) -> None:
        if logout := self._logout:
            self._logout = None
            self._gateway.finish(self, logout.encode())
            self._acceptor.runner.run_now()

    def _leave(self) -> None:
        """This comes before the socket is closed, since the gateway writes to it by number."""
        if self._login:
            self._login.cancel()
        self._gateway.leave(self)
        self._acceptor.runner.run_now()


def _hand_over_memory(socket_fd: int, response: bytes) -> mmap.mmap:
    """Its size is sealed, or the member could shrink it and crash the gateway. It leaves no name behind."""
    with contextlib.ExitStack() as stack:
        fd = os.memfd_create("vorvel-session", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
        stack.callback(os.close, fd)
        os.posix_fallocate(fd, 0, PIPE_MEMORY_BYTES)
        fcntl.fcntl(fd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | fcntl.F_SEAL_SEAL)
        memory = mmap.mmap(fd, PIPE_MEMORY_BYTES)
        format_pipe(memory)
        socket.send_fds(stack.enter_context(socket.socket(fileno=os.dup(socket_fd))), [response], [fd])
    return memory
