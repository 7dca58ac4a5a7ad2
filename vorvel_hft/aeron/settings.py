"""The [aeron] table of the configuration."""

from typing import Annotated, Literal

from msgspec import Meta

from vorvel_hft.reference import FieldError
from vorvel_hft.tables import Name, Table

HOSTS_MAX = 16

ChannelUri = Annotated[
    str,
    Meta(
        pattern=r"\Aaeron:(ipc(\?[!-~]{1,400})?|udp\?([!-~]{1,200}\|)?endpoint=[!-~]{1,200})\Z",
        description='an Aeron channel, such as "aeron:udp?endpoint=10.0.0.1:40100" or "aeron:ipc"',
    ),
]


class Peer(Table, frozen=True, kw_only=True):
    """Another host, with the name and the channel of its own [aeron] table."""

    name: Name
    channel: ChannelUri


class GatewayHost(Peer, frozen=True, kw_only=True):
    gateways: Annotated[tuple[Name, ...], Meta(min_length=1)]


class AeronSettings(Table, frozen=True, kw_only=True):
    name: Name = "venue"
    channel: ChannelUri = "aeron:ipc"  # on which this host receives
    driver: Literal["embedded", "external"] = "embedded"
    directory: str = ""  # of an external driver
    library: str = ""
    idle: Literal["block", "spin"] = "block"
    timeout_ms: Annotated[int, Meta(ge=500, le=600_000)] = 3000
    gateway_hosts: Annotated[tuple[GatewayHost, ...], Meta(max_length=HOSTS_MAX)] = ()
    shard_hosts: Annotated[tuple[Peer, ...], Meta(max_length=HOSTS_MAX)] = ()

    @property
    def remote_gateways(self) -> list[str]:
        return [name for host in self.gateway_hosts for name in host.gateways]

    def __post_init__(self) -> None:
        if self.driver == "external" and not self.directory.startswith("/"):
            raise FieldError("directory", "give the absolute path of the running driver's directory")
        if self.driver == "embedded" and self.directory:
            raise FieldError(
                "directory", 'an embedded driver has its own; remove it, or set driver = "external"'
            )
        if self.gateway_hosts and self.shard_hosts:
            raise FieldError("shard_hosts", "a host has shards or follows them; remove this or gateway_hosts")
        key = "shard_hosts" if self.shard_hosts else "gateway_hosts"
        names, endpoints = [self.name], [endpoint_of(self.channel)]
        for peer in (*self.gateway_hosts, *self.shard_hosts):
            if peer.name in names:
                raise FieldError(key, f'two hosts are named "{peer.name}"; give each a name of its own')
            names.append(peer.name)
            if is_ipc(peer.channel) != is_ipc(self.channel):
                raise FieldError(
                    key, f'only one of "{peer.name}" and this host has a UDP channel; give both one'
                )
            if (endpoint := endpoint_of(peer.channel)) and endpoint in endpoints:
                other = "this host" if endpoint == endpoints[0] else f'"{names[endpoints.index(endpoint)]}"'
                raise FieldError(key, f'"{peer.name}" has the channel of {other}; give each its own endpoint')
            endpoints.append(endpoint)
            if is_ipc(self.channel) and self.driver == "embedded":
                raise FieldError(
                    "driver", 'IPC joins the clients of one driver; use UDP, or an "external" one'
                )


def endpoint_of(uri: str) -> str:
    """Empty for IPC. The other parameters, such as a multicast group's interface, do not set hosts apart."""
    parameters = dict(one.partition("=")[::2] for one in uri.partition("?")[2].split("|"))
    return "" if is_ipc(uri) else parameters["endpoint"].lower()


def is_ipc(uri: str) -> bool:
    return uri.startswith("aeron:ipc")
