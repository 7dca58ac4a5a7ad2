"""The [web] table of the configuration."""

from typing import Annotated

from msgspec import Meta

from vorvel_hft.tables import Host, Port, Table


class WebSettings(Table, frozen=True, kw_only=True):
    host: Host = "127.0.0.1"
    port: Port = 0
    streams_max: Annotated[int, Meta(ge=1, le=4096)] = 256
    client_streams_max: Annotated[int, Meta(ge=1, le=4096)] = 64
    client_requests_per_s: Annotated[int, Meta(ge=1, le=100_000)] = 100
    linger_s: Annotated[int, Meta(ge=1, le=10**9)] = 300
