"""Allow-lists of IP addresses and networks. An IPv4 address is the same one when it is mapped into IPv6."""

import functools
import ipaddress
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network

ALLOWED_MAX = 64
_MAPPED_PREFIX_BITS = 96

IpAddress = IPv4Address | IPv6Address


def ip_address(host: str) -> IpAddress:
    address = ipaddress.ip_address(host.partition("%")[0])
    return (isinstance(address, IPv6Address) and address.ipv4_mapped) or address


def is_allowed(address: IpAddress, allow: Sequence[str]) -> bool:
    return any(address in _network(entry) for entry in allow)


def allow_fault(allow: Sequence[str]) -> str | None:
    """Why it is no allow-list."""
    if len(allow) > ALLOWED_MAX:
        return f"it has {len(allow)} entries; give up to {ALLOWED_MAX}, with networks for runs of addresses"
    for entry in allow:
        try:
            _network(entry)
        except ValueError:
            return f"{entry[:64]!a} {_cause(entry)}"
    return None


def _cause(entry: str) -> str:
    if "%" in entry:
        return "names an interface; leave out the % and what follows it"
    try:
        one = ipaddress.ip_interface(entry)
    except ValueError:
        return 'is no IP address or network; write it as "192.0.2.7", "192.0.2.0/24" or "2001:db8::/32"'
    return f'could be one address or a network; write "{one.ip}" or "{one.network}"'


@functools.lru_cache(maxsize=1 << 14)
def _network(entry: str) -> IPv4Network | IPv6Network:
    if "%" in entry:  # it would hold on every interface
        raise ValueError(entry)
    network = ipaddress.ip_network(entry)
    if isinstance(network, IPv6Network) and (mapped := network.network_address.ipv4_mapped) is not None:
        return IPv4Network((mapped, network.prefixlen - _MAPPED_PREFIX_BITS))
    return network
