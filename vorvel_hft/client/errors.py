"""What the client raises. Only OutcomeUnknown leaves it open whether a command took effect."""

from vorvel_hft.wire.messages import Command, LogoutReason, Reject, RejectReason

# Where a reason's name does not show the mend. `info` is what `instrument()` returns.
_ADVICE = {
    RejectReason.THROTTLED: "the session is over its rate; send fewer commands a second",
    RejectReason.DUPLICATE_ID: "a live order has this ref; choose another, or leave it out",
    RejectReason.NOT_PERMITTED: (
        "only a provider that is listed on the instrument can quote it, the specialist of an RFE instrument "
        "enters no orders, and a role limits an order's capacity; see market-rules.md, Who may do what"
    ),
    RejectReason.MARKET_CLOSED: "see info.open_time and info.close_time; now_ns() reads the venue's clock",
    RejectReason.NO_SPECIALIST_QUOTE: "an RFE instrument takes orders only while its specialist has a bid",
    RejectReason.RFE_NOT_VALIDATED: "a phase is open; pass its RfeNotice to validate()",
    RejectReason.INVALID_QUOTE: (
        "each side needs a price and a quantity, and the bid must be below the ask; an RFE instrument needs "
        "a bid and slot 0, and any other needs rfe=RfeFlag.OFF"
    ),
    RejectReason.INVALID_QUANTITY: "a quantity is a positive multiple of info.lot",
    RejectReason.MAX_QUANTITY: "the most is info.max_qty",
    RejectReason.MIN_QUANTITY: "the least is info.min_qty",
    RejectReason.INVALID_TICK: "round the price with round_to_tick(info, side, price)",
    RejectReason.PRICE_LIMIT: "a price lies from info.low to info.high",
    RejectReason.MAX_VALUE: "price times quantity is at most info.max_value",
}


class ClientError(Exception):
    """The base of the client's errors. A bad argument is a ValueError or a TypeError instead."""


class Rejected(ClientError):
    """The venue refused the command, which changed nothing. Any advice is a note, for the traceback."""

    def __init__(self, reject: Reject) -> None:
        super().__init__(reject)
        self.reject = reject
        if advice := _ADVICE.get(reject.reason):
            self.add_note(advice)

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
