"""The client for plain code: an AsyncClient on a thread of its own, which keeps the heartbeats going."""

import asyncio
import contextlib
import functools
import threading
from collections.abc import Callable, Coroutine, Iterator
from queue import SimpleQueue
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, Unpack

from vorvel_hft.client.async_client import AsyncClient
from vorvel_hft.client.core import AnyCommand
from vorvel_hft.client.errors import Disconnected
from vorvel_hft.client.link import CLOSED
from vorvel_hft.client.settings import Addresses, Options, StrPath, read_credentials
from vorvel_hft.wire.messages import Report, RfeNotice

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


class LoopThread:
    """An event loop on which other threads run coroutines."""

    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._lock = threading.Lock()  # nothing is handed over after the stop, so no caller waits for ever
        self._stopped = False
        self._stop = asyncio.Event()
        self._thread = threading.Thread(target=self._serve, name="vorvel-client", daemon=True)
        self._thread.start()

    def run(self, coroutine: Coroutine[Any, Any, Result]) -> Result:
        with self._lock:
            if self._stopped:
                coroutine.close()
                raise Disconnected(CLOSED)
            future = asyncio.run_coroutine_threadsafe(coroutine, self._loop)
        try:
            return future.result()
        except BaseException:
            with self._lock:
                if not self._stopped:
                    future.cancel()  # after Ctrl-C, a command that still waits for room must not be sent
            raise

    def close(self) -> None:
        with self._lock:
            if not self._stopped:
                self._stopped = True
                self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def _serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._until_stopped())

    async def _until_stopped(self) -> None:
        await self._stop.wait()
        if others := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(others, timeout=1)  # the session's end has woken them; let them say so


def _blocking(
    method: Callable[Concatenate[AsyncClient, Parameters], Coroutine[Any, Any, Result]],
) -> Callable[Concatenate["Client", Parameters], Result]:
    @functools.wraps(method)
    def call(self: "Client", /, *args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        return self._thread.run(method(self._client, *args, **kwargs))

    call.__qualname__ = f"Client.{method.__name__}"
    return call


class Client:
    """One session with a venue, which resumes by itself after a lost connection. Make it with `connect`.

    It has the methods of AsyncClient. Any number of threads may use it at once.
    """

    def __init__(
        self, thread: LoopThread, client: AsyncClient, notices: SimpleQueue[RfeNotice | None]
    ) -> None:
        self._thread = thread
        self._client = client
        self._notices = notices
        self._callbacks: threading.Thread | None = None

    @classmethod
    def connect(
        cls,
        address: Addresses,
        session: str,
        password: str,
        *,
        on_rfe: Callable[[Self, RfeNotice], object] | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Logs in over TCP, at "HOST:PORT", or through shared memory, at the path of the gateway's socket.

        Given a list, such as a primary's address and its standby's, it uses whichever takes the login.
        `on_rfe(client, notice)` runs for one RFE notice at a time, on a thread of its own.
        """
        notices: SimpleQueue[RfeNotice | None] = SimpleQueue()
        enqueue = (lambda _, notice: notices.put(notice)) if on_rfe else None

        async def opening() -> AsyncClient:
            return await AsyncClient.connect(address, session, password, on_rfe=enqueue, **options)

        thread = LoopThread()
        try:
            client = cls(thread, thread.run(opening()), notices)
        except BaseException:
            thread.close()
            raise
        if on_rfe:
            client._callbacks = threading.Thread(
                target=client._call_back, args=(on_rfe,), name="vorvel-on-rfe", daemon=True
            )
            client._callbacks.start()
        return client

    @classmethod
    def from_credentials(
        cls,
        path: StrPath,
        session: str,
        *,
        shared_memory: bool = False,
        on_rfe: Callable[[Self, RfeNotice], object] | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Like `connect`, with the address and password from the credentials.toml of `vorvel init`."""
        address, password = read_credentials(path, session, shared_memory)
        return cls.connect(address, session, password, on_rfe=on_rfe, **options)

    def close(self) -> None:
        """Logs out after the outstanding answers. Raises CallbackFailed if `reports` has not yet done so."""
        try:
            with contextlib.suppress(Disconnected):  # it is closed already
                self._thread.run(self._client.close())
        finally:
            self._thread.close()
            self._notices.put(None)
        if self._callbacks and self._callbacks is not threading.current_thread():
            self._callbacks.join(self._client._settings.timeout_s)
        self._client._stream.raise_callback_failure()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def member(self) -> str:
        """The code of the member that the session belongs to."""
        return self._client.member

    @property
    def connected(self) -> bool:
        """False while it reconnects, and once the session is over."""
        return self._client.connected

    def now_ns(self) -> int:
        """The venue's clock in UTC nanoseconds. It lags by about the time that a report takes to arrive."""
        return self._client.now_ns()

    order = _blocking(AsyncClient.order)
    modify = _blocking(AsyncClient.modify)
    cancel = _blocking(AsyncClient.cancel)
    quote = _blocking(AsyncClient.quote)
    validate = _blocking(AsyncClient.validate)
    cancel_quote = _blocking(AsyncClient.cancel_quote)
    mass_quote = _blocking(AsyncClient.mass_quote)
    rfq_request = _blocking(AsyncClient.rfq_request)
    rfq_accept = _blocking(AsyncClient.rfq_accept)
    rfq_cancel = _blocking(AsyncClient.rfq_cancel)
    rfq_answer = _blocking(AsyncClient.rfq_answer)
    rfq_withdraw = _blocking(AsyncClient.rfq_withdraw)
    rfq_decline = _blocking(AsyncClient.rfq_decline)
    mass_cancel = _blocking(AsyncClient.mass_cancel)
    download = _blocking(AsyncClient.download)
    instruments = _blocking(AsyncClient.instruments)
    instrument = _blocking(AsyncClient.instrument)
    flush = _blocking(AsyncClient.flush)

    def send(self, command: AnyCommand) -> AnyCommand:
        """Sends a command without waiting for its answer, which comes in `reports`, even if it is a Reject.

        It waits only for room in the window. Returns the command as sent, with its `seq` and its `ref`.
        """
        return self._thread.run(self._client.send(command))

    def reports(self, timeout_s: float | None = None) -> Iterator[Report]:
        """Every report since the login, once, but for those that answer a query.

        It ends when the client is closed, or when none has come for `timeout_s`. After ReportsLost or
        CallbackFailed, another call carries on from the same place.
        """
        stream = self._client._stream
        more = True
        while more:
            yield from iter(stream.pop, None)
            try:
                more = self._thread.run(stream.wait(timeout_s))
            except Disconnected:  # closed meanwhile, perhaps after more reports
                yield from iter(stream.pop, None)
                return

    def _call_back(self, on_rfe: Callable[[Self, RfeNotice], object]) -> None:
        async def record(notice: RfeNotice, error: BaseException) -> None:
            self._client._callback_failed(notice, error)

        while (notice := self._notices.get()) and not self._client._link.closing:
            try:
                if asyncio.iscoroutine(result := on_rfe(self, notice)):
                    result.close()
                    raise TypeError("an async on_rfe needs AsyncClient")
            except BaseException as error:  # even SystemExit, which would end this thread unseen
                try:
                    self._thread.run(record(notice, error))  # on the loop, to wake a reader
                except Disconnected:
                    self._client._callback_failed(notice, error)
