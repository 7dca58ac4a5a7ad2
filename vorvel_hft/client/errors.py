"""What the client raises. Only OutcomeUnknown leaves it open whether a command took effect."""

from vorvel_hft.wire.messages import Command, LogoutReason, Reject, RejectReason


class ClientError(Exception):
    """The base of the client's errors. A bad argument is a ValueError or a TypeError instead."""


class Rejected(ClientError):
    """The venue refused the command, which changed nothing."""

    def __init__(self, reject: Reject) -> None:
        super().__init__(reject)
        self.reject = reject

    @property
    def reason(self) -> RejectReason:
        return self.reject.reason

    def __str__(self) -> str:
        ref = f" {self.reject.ref!r}" if self.reject.ref else ""
        return f"{self.reject.request}{ref} was rejected: {self.reason}"


class UnknownInstrument(ClientError, LookupError):
    """The ISIN does not name exactly one instrument that suits the method. Nothing was sent."""


class NotSent(ClientError):
    """The time ran out before the command could be sent. It never will be."""


class OutcomeUnknown(ClientError):
    """The command was sent and no answer came. It took effect once or not at all, or still may."""

    def __init__(self, command: Command, cause: str) -> None:
        super().__init__(command, cause)
        self.command = command

    def __str__(self) -> str:
        return f"{type(self.command).__name__} {self.command.seq} may have taken effect: {self.args[1]}"


class Disconnected(ClientError, ConnectionError):
    """The session could not start, or is over. `reason` is that of the venue's Logout, if it sent one."""

    def __init__(self, text: str, reason: LogoutReason | None = None) -> None:
        super().__init__(text)
        self.reason = reason


class ReportsLost(ClientError):
    """Reports are missing at this point of the stream, which goes on. A download gives the present state."""


class CallbackFailed(ClientError):
    """The on_rfe callback raised the exception that is this one's __cause__. The session goes on."""
