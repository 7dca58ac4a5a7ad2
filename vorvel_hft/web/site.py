"""The routes: the page's files, the JSON API with its streams, and the downloads. All are read-only."""

import asyncio
import hashlib
import logging
import re
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import msgspec
import numpy as np
from aiohttp import web
from aiohttp.http import HttpProcessingError
from numpy.typing import NDArray

from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.operations.records import Key
from vorvel_hft.web import documents
from vorvel_hft.web.directory import Directory
from vorvel_hft.web.documents import Document, Topic
from vorvel_hft.web.downloads import Downloads
from vorvel_hft.web.limits import QUIET_S, Acceptor, HttpError, Limits
from vorvel_hft.web.market_cache import MarketCache
from vorvel_hft.web.query import Query
from vorvel_hft.web.settings import WebSettings
from vorvel_hft.web.streams import Streams

API = "/api/v1"
LINE_BYTES_MAX = 2048
HEADER_BYTES_MAX = 8190
UNREAD_MS = 30_000  # after which the kernel drops a client that takes nothing
SEND_BUFFER_BYTES = 1 << 16  # what a slow reader can have in front of the newest document

_STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".txt": "text/plain; charset=utf-8",
    ".svg": "image/svg+xml",
    ".woff2": "font/woff2",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; font-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
    "Server": "vorvel-hft",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
TopicReader = Callable[[web.Request], Awaitable[Topic]]

_log = logging.getLogger(__name__)
# A client's malformed request is answered, and is not logged.
_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


class Site:
    def __init__(
        self, settings: WebSettings, cache: MarketCache, downloads: Downloads, counters: NDArray[np.int64]
    ) -> None:
        self._cache = cache
        self._downloads = downloads
        self._counters = counters
        self._limits = Limits(settings)
        self._streams = Streams(cache)

    async def serve(self, listener: socket.socket) -> None:
        """Until it is cancelled."""
        self._count_streams()  # a process that was killed has left its last count
        runner = web.AppRunner(
            self._application(),
            access_log=None,
            logger=_log,
            handler_cancellation=True,
            shutdown_timeout=0.05,
            keepalive_timeout=QUIET_S,
            lingering_time=0,
            max_line_size=LINE_BYTES_MAX,
            max_field_size=HEADER_BYTES_MAX,
            auto_decompress=False,
        )
        await runner.setup()
        assert runner.server
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, UNREAD_MS)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, SEND_BUFFER_BYTES)
        acceptor = partial(Acceptor, self._limits, runner.server)
        server = await asyncio.get_running_loop().create_server(acceptor, sock=listener, backlog=1024)
        try:
            await self._cache.run(self._streams.turn)
        finally:
            server.close()
            self._downloads.close()
            await runner.cleanup()

    def _application(self) -> web.Application:
        application = web.Application(middlewares=[self._check_request])
        application.on_response_prepare.append(_add_headers)
        get = application.router.add_get
        for path in _STATIC.iterdir():
            if path.suffix in _TYPES:
                route = "/" if path.name == "index.html" else f"/static/{path.name}"
                get(route, self._file(path.read_bytes(), _TYPES[path.suffix]))
        topics = {"instruments": self._list, "instruments/{isin}": self._sheet, "notices": self._notices}
        for name, topic_of in topics.items():
            get(f"{API}/{name}", partial(self._once, topic_of))
            get(f"{API}/live/{name}", partial(self._live, topic_of), allow_head=False)
        get(f"{API}/statistics.csv", self._statistics)
        get(f"{API}/trades.csv", self._trades)
        get(f"{API}/auctions.csv", self._auctions)
        get(f"{API}/liquidity-support.csv", self._support)
        get(f"{API}/esg.csv", self._esg)
        return application

    @web.middleware
    async def _check_request(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        self._counters[slot_of("requests")] += 1
        try:
            self._limits.charge(request.transport, request.remote or "")
            if request.method not in ("GET", "HEAD"):
                raise web.HTTPMethodNotAllowed(request.method, ["GET", "HEAD"])
            if request.body_exists:
                raise HttpError(413, "a request has no body here; leave it out")
            return await handler(request)
        except web.HTTPMethodNotAllowed as error:
            response = _json({"error": "the site is read-only; use GET"}, error.status)
            response.headers["Allow"] = error.headers["Allow"]
        except web.HTTPNotFound:
            response = _json(
                {"error": f"nothing is at this path; the page is at / and the API at {API}"}, 404
            )
        except HttpError as error:
            response = _json({"error": str(error)}, error.status)
            if error.status in (429, 503):
                response.headers["Retry-After"] = "2"
        if request.body_exists:
            response.force_close()
        return response

    def _file(self, content: bytes, content_type: str) -> Handler:
        tag = f'"{hashlib.sha256(content).hexdigest()[:16]}"'

        async def answer(request: web.Request) -> web.Response:
            self._cache.want()  # the page is about to ask
            if request.headers.get("If-None-Match") == tag:
                return web.Response(status=304, headers={"ETag": tag})
            return web.Response(body=content, headers={"Content-Type": content_type, "ETag": tag})

        return answer

    async def _once(self, topic_of: TopicReader, request: web.Request) -> web.Response:
        topic = await topic_of(request)
        document = topic.render(self._cache, await self._directory())
        return _json(documents.status(self._cache) | document)

    async def _live(self, topic_of: TopicReader, request: web.Request) -> web.StreamResponse:
        response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )
        try:
            with self._limits.stream(request.remote or ""), suppress(ConnectionError):
                self._count_streams()
                topic = await topic_of(request)
                await self._directory()
                await response.prepare(request)
                await self._streams.follow(topic, response.write)
        finally:
            self._count_streams()
        return response

    async def _list(self, request: web.Request) -> Topic:
        query = Query(request, "q", "segment", "esg", "offset", "limit")
        return documents.InstrumentList(query.search(), *query.page())

    async def _sheet(self, request: web.Request) -> Topic:
        key = await self._key(request.match_info["isin"], Query(request, "segment").segment())
        return documents.InstrumentSheet((await self._directory()).state.ids[key])

    async def _notices(self, request: web.Request) -> Topic:
        query = Query(request, "isin", "offset", "limit")
        page, isin = query.page(), query.text("isin")
        return documents.NoticeList((await self._key(isin))[0] if isin else None, *page)

    async def _statistics(self, request: web.Request) -> web.Response:
        query, directory = Query(request, "date"), await self._directory()
        day = query.day(directory.day)
        return _csv(f"statistics-{day}", await self._downloads.statistics(self._cache, directory, day))

    async def _trades(self, request: web.Request) -> web.Response:
        query, directory = Query(request, "isin", "date"), await self._directory()
        day, (isin, _) = query.day(directory.day), await self._key(query.needed("isin"))
        return _csv(f"trades-{isin}-{day}", await self._downloads.trades(isin, day))

    async def _auctions(self, request: web.Request) -> web.Response:
        isin = await self._auction_share(request)
        return _csv(f"auctions-{isin}", await self._downloads.auctions(isin))

    async def _support(self, request: web.Request) -> web.Response:
        isin = await self._auction_share(request)
        return _csv(f"liquidity-support-{isin}", await self._downloads.support(isin))

    async def _esg(self, request: web.Request) -> web.Response:
        Query(request)
        directory = await self._directory()
        return _csv(f"esg-{directory.day}", await self._downloads.esg(directory))

    async def _auction_share(self, request: web.Request) -> str:
        return (await self._key(Query(request, "isin").needed("isin"), "auction"))[0]

    async def _key(self, isin: str, segment: str | None = None) -> Key:
        directory = await self._directory()
        if key := directory.key_of(isin, segment) or directory.key_of(isin.upper(), segment):
            return key
        where = f" in the {segment} segment" if segment else ""
        raise HttpError(404, f"there is no instrument {isin!a}{where}; look for it in the list")

    async def _directory(self) -> Directory:
        await self._cache.warm()
        if not self._cache.directory:
            raise HttpError(503, "the venue's reference data cannot be read; try again later")
        return self._cache.directory

    def _count_streams(self) -> None:
        self._counters[slot_of("streams")] = self._limits.streams.total()


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _json(document: Document, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(document), status=status, content_type="application/json")


def _csv(name: str, content: bytes) -> web.Response:
    name = re.sub("[^A-Za-z0-9-]", "_", name)
    saved_as = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return web.Response(body=content, content_type="text/csv", charset="utf-8", headers=saved_as)
