"""The [gateways.fix] table of the configuration."""

from typing import Annotated

from msgspec import Meta

from vorvel_hft.gateway.tls_settings import TlsSettings
from vorvel_hft.tables import Host, Port, SessionName, Table


class FixSettings(Table, frozen=True, kw_only=True):
    host: Host | None = None  # by default, the gateway's
    port: Port
    comp_id: SessionName = "VORVEL"
    ids_max: Annotated[int, Meta(ge=4096, le=2**23)] = 65_536  # the ClOrdIDs that each session remembers
    tls: TlsSettings | None = None
