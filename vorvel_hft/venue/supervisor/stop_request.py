"""The ways to ask a venue to stop: a signal, or the end of the pipe that its launcher holds open."""

import os
import select
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from vorvel_hft.errors import UserError
from vorvel_hft.venue.supervisor.loop import Interest

LIFELINE_VARIABLE = "VORVEL_LIFELINE_FD"


class StopRequest:
    def __init__(self, descriptors: list[int]) -> None:
        self.made = False
        self._descriptors = descriptors

    def make(self, *_: object) -> None:
        self.made = True

    def interests(self) -> list[Interest]:
        return [(descriptor, select.POLLIN, self.make) for descriptor in self._descriptors if not self.made]


@contextmanager
def watch_for_stop() -> Iterator[StopRequest]:
    """The handlers only take note, so no step of a start or a stop is ever cut short by an exception."""
    with ExitStack() as stack:
        woken, wake = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        stack.callback(os.close, woken)
        stack.callback(os.close, wake)
        request = StopRequest([woken, *_lifeline()])
        stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(wake, warn_on_full_buffer=False))
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            under_nohup = number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN
            if not under_nohup:
                stack.callback(signal.signal, number, signal.signal(number, request.make))
        yield request


def _lifeline() -> list[int]:
    if (text := os.environ.pop(LIFELINE_VARIABLE, None)) is None:
        return []
    try:
        os.fstat(int(text))
    except (ValueError, OverflowError, OSError):
        raise UserError(f"{LIFELINE_VARIABLE}={text} is not an open file descriptor; unset it") from None
    return [int(text)]
