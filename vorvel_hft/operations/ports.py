"""The interfaces that the admin service needs. A live venue and a simulated one each implement them."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Protocol

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.reference import MarketSettings
from vorvel_hft.reference.data import ReferenceData
from vorvel_hft.wire.codec import Message

Places = Mapping[object, object]
"""By record, where the files have it. As text, a place names the file and the row."""
NOWHERE: Places = MappingProxyType({})


class Refusal(UserError):
    """An action or a query cannot be done, and nothing changed."""


class Session(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    member: str
    password_hash: str
    gateway: str = ""  # empty for the first
    window: int = 256
    allow: tuple[str, ...] = ()  # addresses and networks; none for anywhere
    drop_copy: bool = False


class Files(msgspec.Struct, frozen=True, kw_only=True):
    """What the venue's files say that can change while it runs. The market's calendar holds the holidays."""

    reference: ReferenceData
    market: MarketSettings = MarketSettings()
    sessions: tuple[Session, ...] = ()
    places: Places = {}


def placed(record: object, places: Places, problem: str) -> Refusal:
    return Refusal(f"{places[record]}: {problem}" if record in places else problem)


class EngineSizes(msgspec.Struct, frozen=True, kw_only=True):
    """The sizes with which the engines were made. The last two are for each shard."""

    shards: int = 1
    instruments_max: int
    members_max: int
    sessions_max: int
    orders_max: int
    listings_max: int


class SessionAccess(msgspec.Struct, frozen=True, kw_only=True):
    """A session that may log in."""

    name: str
    number: int
    member: str
    member_number: int
    password_hash: str
    gateway: str  # empty for the first
    window: int
    allow: tuple[str, ...] = ()
    drop_copy: bool = False


class Access(msgspec.Struct, frozen=True, kw_only=True):
    """All that the gateways need to know of the members."""

    sessions: tuple[SessionAccess, ...]
    rates: dict[str, int]  # each member's transactions per second, shared by its sessions; 0 for no limit
    session_members: dict[int, int]  # of every session there has been
    traders: dict[int, str] = {}  # their names, but for drop copies
    instruments: tuple[tuple[str, str], ...] = ()  # the ISIN and the segment of each, by id less one


class Channel(Protocol):
    """The way to one shard, for one round."""

    def send(self, message: Message) -> None: ...

    def ask(self, instrument: int = 0) -> list[Message]:
        """Sends an InstrumentRequest and waits for its end, by when all that was sent has been applied.

        Gives each InstrumentInfo with its restated Period, the restated last Action, and since the last ask
        every ControlRefused and all that a MemberRequest brought. Raises UserError on a Reject.
        """

    def close(self) -> None: ...


class Store(Protocol):
    """The ledger's bytes."""

    @property
    def name(self) -> str: ...

    def read(self) -> bytes:
        """All of them; none if there is no ledger yet."""

    def write(self, offset: int, data: bytes) -> None:
        """Replaces all from the offset on, and returns once it would survive a power cut. Or UserError."""


class Gateways(Protocol):
    def check(self, access: Access) -> None:
        """Raises Refusal if update could not apply this: an unknown gateway, a bad hash, no capacity."""

    def update(self, access: Access) -> None:
        """Called after the start, whenever a session or a rate has changed and the shards know of it."""


class Environment(Protocol):
    def now(self) -> int:
        """The venue's time."""

    def open_channel(self, shard: int) -> Channel: ...

    def behaviour(self, shard: int) -> int:
        """The shard's behaviour version."""

    def blocks(self, shard: int) -> Iterator[tuple[int, bytes]]:
        """The shard's event log from its end backwards: when each run of frames was written, and the run."""

    def has_alert(self, id: str) -> bool:
        """Whether supervision has raised it. Raises UserError if the venue keeps no alerts."""

    def read_files(self) -> Files:
        """The venue's files as they are now. Raises UserError if they cannot be read."""
