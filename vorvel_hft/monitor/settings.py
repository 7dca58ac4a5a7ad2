"""The [metrics] and [logs] tables of the configuration."""

from typing import Annotated, Literal

from msgspec import Meta

from vorvel_hft.tables import Host, Port, Table


class MetricsSettings(Table, frozen=True, kw_only=True):
    host: Host = "127.0.0.1"
    port: Port = 0
    stuck_ms: Annotated[int, Meta(ge=1000, le=60_000)] = 3000


class LogSettings(Table, frozen=True, kw_only=True):
    level: Literal["debug", "info", "warning", "error"] | None = None  # info for journald, else warning
    format: Literal["logfmt", "json"] = "logfmt"
