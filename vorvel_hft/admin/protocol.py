"""What passes over the admin socket: on each connection, one line of JSON in and one line out."""

import enum

import msgspec

from vorvel_hft.admin.pair import Promote, Release, ShowStandby
from vorvel_hft.errors import UserError
from vorvel_hft.operations import actions
from vorvel_hft.operations.actions.base import WHO_LENGTH_MAX
from vorvel_hft.reference.files.faults import did_you_mean

VERSION = 1
REQUEST_BYTES_MAX = 16 * 2**20
CONNECTIONS_MAX = 16
TRANSFER_S = 10  # to send a request, and again to take its reply
QUEUE_S = 30  # for the admin service to begin on it

_NULL = msgspec.Raw(b"null")
_ECHO_LENGTH_MAX = 300


class ShowSessions(actions.Query, frozen=True, kw_only=True, tag="show_sessions"):
    """Show each session: whether it is logged in and from where, its load and its rate."""


class SessionState(msgspec.Struct, frozen=True, kw_only=True):
    session: str
    member: str
    gateway: str
    logged_in: bool
    transport: str | None = None
    peer: str | None = None
    in_flight: int | None = None  # units of its window
    window: int
    behind_bytes: int | None = None  # of reports that wait for it, and of log that it has yet to pass
    rate: int  # its share of its member's transactions per second; 0 for no limit


AnyRequest = actions.Action | actions.Query
QUERIES: dict[str, type[actions.Query]] = actions.QUERIES | {"show_sessions": ShowSessions}
_Requests = dict[str, type[AnyRequest]]
PAIR_REQUESTS: _Requests = {"show_standby": ShowStandby, "promote": Promote, "release": Release}
REQUESTS: _Requests = {**QUERIES, **actions.ACTIONS, **PAIR_REQUESTS}
SIGNED = {op for op, kind in REQUESTS.items() if issubclass(kind, actions.Action)}  # with who and why


class Status(enum.StrEnum):
    DONE = "done"
    REFUSED = "refused"  # nothing changed
    INVALID = "invalid"  # it was not understood
    BUSY = "busy"  # it was not begun, and may be sent again
    UNKNOWN = "unknown"  # the action may have been recorded, and then it takes effect


class Reply(msgspec.Struct, frozen=True, kw_only=True):
    version: int = VERSION
    status: Status
    error: str | None = None
    answer: msgspec.Raw = _NULL


class _Versioned(msgspec.Struct):
    version: int


class _Envelope(_Versioned, forbid_unknown_fields=True):
    request: dict[str, msgspec.Raw]


class _Heading(msgspec.Struct):
    op: str
    who: str = ""


class Invalid(UserError):
    """A request that cannot be understood."""


def reply(status: Status, answer: object = None, error: str | None = None) -> Reply:
    """An error may name a file, whose name need not be valid text."""
    error = error and error.encode(errors="backslashreplace").decode()
    return Reply(status=status, error=error, answer=msgspec.Raw(msgspec.json.encode(answer)))


def encode_request(fields: object) -> bytes:
    try:
        line = msgspec.json.encode({"version": VERSION, "request": fields}) + b"\n"
    except UnicodeError:
        raise Invalid("the request has text that is not valid UTF-8") from None
    if len(line) > REQUEST_BYTES_MAX:
        raise Invalid(f"the request has more than {REQUEST_BYTES_MAX >> 20} MiB; send less at a time")
    return line


def decode_request(line: bytes, user: str) -> AnyRequest:
    """An action's `who` always ends with the peer's user, whatever the peer wrote."""
    try:
        if (version := msgspec.json.decode(line, type=_Versioned).version) != VERSION:
            raise Invalid(
                f"this venue speaks version {VERSION}, not {version}; use its own release of vorvel"
            )
        fields: dict[str, object] = dict(msgspec.json.decode(line, type=_Envelope).request)
        heading = msgspec.json.decode(msgspec.json.encode(fields), type=_Heading)
        if heading.op not in REQUESTS:
            raise Invalid(unknown_op(heading.op))
        if heading.op in SIGNED:
            fields["who"] = _signed(heading.who.strip(), user)
        return msgspec.json.decode(msgspec.json.encode(fields), type=REQUESTS[heading.op])
    except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
        raise Invalid(f"the request is malformed: {str(error)[:_ECHO_LENGTH_MAX]}") from None


def unknown_op(op: str) -> str:
    op = op[:_ECHO_LENGTH_MAX]
    return f'there is no action "{op}"{did_you_mean(op, REQUESTS)}'


def _signed(name: str, user: str) -> str:
    signature = f"[{user}]"
    if len(name) > (length_max := WHO_LENGTH_MAX - len(signature) - 1):
        raise Invalid(f"who: it has {len(name)} characters; give at most {length_max}")
    return f"{name} {signature}".lstrip()
