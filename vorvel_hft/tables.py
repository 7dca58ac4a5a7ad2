"""What the tables of a configuration file are made of. Each part of the venue declares its own table."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

MIB = 2**20

Name = Annotated[
    str, Meta(pattern=r"\A[A-Za-z0-9_.-]{1,32}\Z", description='1 to 32 letters, digits, "_", "." or "-"')
]
SessionName = Annotated[
    str, Meta(pattern=r"\A[!-~]{1,32}\Z", description="1 to 32 printable ASCII characters, with no space")
]
Host = Annotated[
    str,
    Meta(pattern=r"\A[A-Za-z0-9_.:%-]{1,253}\Z", description='an IP address or a name, such as "127.0.0.1"'),
]
Port = Annotated[int, Meta(ge=0, le=65_535)]
SocketMode = Annotated[
    int, Meta(ge=0o600, le=0o777, description="an octal mode from 0o600 to 0o777, such as 0o660")
]
Idle = Literal["spin", "backoff", "block"]


class Table(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass
