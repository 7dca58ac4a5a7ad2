"""A gateway's table in the configuration."""

from collections.abc import Callable
from typing import Annotated, Self

from msgspec import Meta
from msgspec.structs import replace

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

    def tls_tables(self) -> dict[str, TlsSettings]:
        """By their keys."""
        tables = {"tls": self.tls, "fix.tls": getattr(self.fix, "tls", None)}
        return {key: table for key, table in tables.items() if table}

    def resolved(self, absolute: Callable[[str], str]) -> Self:
        """With every path made absolute."""
        tls = {key: table.resolved(absolute) for key, table in self.tls_tables().items()}
        fix = replace(self.fix, tls=tls["fix.tls"]) if self.fix and "fix.tls" in tls else self.fix
        return replace(self, socket=self.socket and absolute(self.socket), tls=tls.get("tls"), fix=fix)
