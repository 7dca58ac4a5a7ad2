"""A gateway's table in the configuration."""

from typing import Annotated

from msgspec import Meta

from vorvel_hft.fix.settings import FixSettings
from vorvel_hft.gateway.tls_settings import TlsSettings
from vorvel_hft.reference.files.options import PathText
from vorvel_hft.tables import Host, Name, Port, SocketMode, Table


class GatewaySettings(Table, frozen=True, kw_only=True):
    name: Name
    host: Host = "127.0.0.1"
    port: Port
    socket: PathText | None = None
    socket_mode: SocketMode = 0o600
    login_timeout_ms: Annotated[int, Meta(ge=100, le=60_000)] = 5000
    pending_logins_max: Annotated[int, Meta(ge=1, le=4096)] = 64
    failed_logins_max: Annotated[int, Meta(ge=1, le=10_000)] = 10
    failed_logins_period_ms: Annotated[int, Meta(ge=100, le=86_400_000)] = 60_000
    tls: TlsSettings | None = None
    fix: FixSettings | None = None
