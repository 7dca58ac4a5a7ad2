"""The client for asyncio programs, on which the blocking one is built."""

from collections.abc import Awaitable, Callable, Coroutine, Generator
from typing import Any, Generic, Self, TypeVar, Unpack

from vorvel_hft.client.holdings import Holdings
from vorvel_hft.client.orders import Orders
from vorvel_hft.client.quotes import Quotes
from vorvel_hft.client.rfq import RequestsForQuotes
from vorvel_hft.client.session import Session
from vorvel_hft.client.settings import Addresses, Options, Settings, StrPath, read_credentials
from vorvel_hft.wire.messages import RfeNotice

AnyClient = TypeVar("AnyClient", bound="AsyncClient")
OnRfe = Callable[[AnyClient, RfeNotice], Awaitable[object] | None]


class Connecting(Generic[AnyClient]):
    """Gives the client to `await`, or to `async with`, which also closes it."""

    def __init__(self, opening: Coroutine[Any, Any, AnyClient]) -> None:
        self._opening = opening

    def __await__(self) -> Generator[Any, None, AnyClient]:
        return self._opening.__await__()

    async def __aenter__(self) -> AnyClient:
        self._client = await self._opening
        return self._client

    async def __aexit__(self, *_: object) -> None:
        await self._client.close()


class AsyncClient(Orders, Quotes, RequestsForQuotes, Holdings):
    """One session with a venue, which resumes by itself after a lost connection. Make it with `connect`.

    Any number of tasks of one event loop may use it at once.
    """

    @classmethod
    def connect(
        cls,
        address: Addresses,
        session: str,
        password: str,
        *,
        on_rfe: OnRfe[Self] | None = None,
        **options: Unpack[Options],
    ) -> Connecting[Self]:
        """Logs in over TCP, at "HOST:PORT", or through shared memory, at the path of the gateway's socket.

        Given a list, such as a primary's address and its standby's, it uses whichever takes the login.
        `on_rfe(client, notice)` runs in a task of its own for each RFE notice.
        """
        settings = Settings(**options)
        core = Session(session, password, settings.heartbeat_ms, settings.cancel_on_disconnect)

        async def opening() -> Self:
            client = cls(address, core, settings, on_rfe)
            await client._link.open()
            return client

        return Connecting(opening())

    @classmethod
    def from_credentials(
        cls,
        path: StrPath,
        session: str,
        *,
        shared_memory: bool = False,
        on_rfe: OnRfe[Self] | None = None,
        **options: Unpack[Options],
    ) -> Connecting[Self]:
        """Like `connect`, with the address and password from the credentials.toml of `vorvel init`."""
        address, password = read_credentials(path, session, shared_memory)
        return cls.connect(address, session, password, on_rfe=on_rfe, **options)
