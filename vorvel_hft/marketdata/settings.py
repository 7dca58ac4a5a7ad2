"""The [feed] table of the configuration."""

from typing import Annotated

from msgspec import Meta

from vorvel_hft.reference import FieldError
from vorvel_hft.reference.files.options import PathText
from vorvel_hft.tables import MIB, Host, Idle, Port, SocketMode, Table

_Channel = Annotated[
    str,
    Meta(
        pattern=r"\Aaeron:(ipc(\?[!-~]{1,400})?|udp\?[!-~]{1,400})\Z",
        description='an Aeron channel, such as "aeron:udp?endpoint=239.1.1.1:40200"',
    ),
]


class FeedSettings(Table, frozen=True, kw_only=True):
    host: Host = "127.0.0.1"
    port: Port = 0
    socket: PathText | None = None
    socket_mode: SocketMode = 0o600
    aeron_channel: _Channel | None = None
    aeron_stream: Annotated[int, Meta(ge=1, le=2**31 - 2)] = 1  # snapshots take the next
    ring_bytes: Annotated[int, Meta(ge=2**16, le=1024 * MIB)] = 16 * MIB
    subscribers_max: Annotated[int, Meta(ge=1, le=1024)] = 64  # over TCP, and as many on the socket
    slow_timeout_ms: Annotated[int, Meta(ge=100, le=600_000)] = 10_000
    idle: Idle = "block"
    core: Annotated[int, Meta(ge=0, le=8191)] | None = None

    def __post_init__(self) -> None:
        if self.ring_bytes.bit_count() != 1:
            below = 1 << self.ring_bytes.bit_length() - 1
            raise FieldError(
                "ring_bytes", f"{self.ring_bytes} is not a power of two; give {below} or {2 * below}"
            )
