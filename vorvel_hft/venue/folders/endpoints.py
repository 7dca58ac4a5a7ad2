"""endpoints.json: where a running venue listens. It is in the data folder only while the venue is ready."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import msgspec

ENDPOINTS_FILE = "endpoints.json"
ENDPOINTS_VERSION = 1


class GatewayEndpoint(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    address: str  # host:port, with the port that was really bound
    socket: str | None
    fix: str | None = None  # host:port


class Endpoints(msgspec.Struct, frozen=True, kw_only=True):
    version: int = ENDPOINTS_VERSION
    pid: int  # the supervisor's
    gateways: list[GatewayEndpoint]
    metrics: str  # host:port
    workers: dict[str, int]  # each thread's process id
    run_dir: str
    admin: str = ""  # the operator's socket
    services: dict[str, int] = {}  # each one's process id
    addresses: dict[str, str] = {}  # every listener's, by names such as "feed.tcp"

    def summary(self) -> str:
        """For the ready line."""
        parts = [
            f"gateway {gateway.name} on {' and '.join(filter(None, [gateway.address, gateway.socket]))}"
            + (f", FIX on {gateway.fix}" if gateway.fix else "")
            for gateway in self.gateways
        ]
        for name, form in (("feed.tcp", "feed on {}"), ("web.http", "market page on http://{}/")):
            parts += [form.format(self.addresses[name])] if name in self.addresses else []
        return "; ".join([*parts, f"metrics on http://{self.metrics}/metrics"])


def gateway_endpoints(names: Sequence[str], addresses: Mapping[str, str]) -> list[GatewayEndpoint]:
    return [
        GatewayEndpoint(
            name=name,
            address=addresses[f"gateway-{index}.tcp"],
            socket=addresses.get(f"gateway-{index}.unix"),
            fix=addresses.get(f"gateway-{index}.fix"),
        )
        for index, name in enumerate(names)
    ]


def read_endpoints(data_dir: Path) -> Endpoints:
    """Raises OSError if there is no such file, and ValueError if it is not one."""
    try:
        return msgspec.json.decode((data_dir / ENDPOINTS_FILE).read_bytes(), type=Endpoints)
    except msgspec.DecodeError as error:
        raise ValueError(f"{data_dir / ENDPOINTS_FILE}: {error}") from None
