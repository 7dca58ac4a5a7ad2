"""The checks of a configuration that has gateways on one host and shards on another."""

from vorvel_hft.aeron.library import load_library
from vorvel_hft.errors import UserError
from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.venue.config.services import LINK
from vorvel_hft.venue.config.settings import Config

_SHARDS_OWN = ("members", "sessions", "instruments", "standby", "feed", "supervision", "web")


def check_hosts(config: Config) -> None:
    if not (aeron := config.aeron):
        return
    names = [gateway.name for gateway in config.gateways]
    for index, host in enumerate(aeron.gateway_hosts):
        for name in host.gateways:
            if name in names:
                problem = f'there is already a gateway "{name}"; give each a name of its own'
                raise Fault(f"aeron.gateway_hosts[{index}].gateways", problem)
            names.append(name)
    if config.is_gateway_host:
        _check_gateway_host(config)


def check_library(config: Config) -> None:
    """Only a start needs it, so a file can be checked on any machine."""
    if aeron := config.aeron:
        try:
            load_library(aeron.library, driver=aeron.driver == "embedded")
        except UserError as error:
            raise Fault("aeron", str(error)) from None


def _check_gateway_host(config: Config) -> None:
    for table in _SHARDS_OWN:
        if getattr(config, table):
            raise Fault(table, "a gateway host has none; move it to the file of the shards' host")
    for index, thread in enumerate(config.threads):
        if thread.shards:
            raise Fault(f"threads[{index}].shards", "a gateway host runs no shard; remove it")
        if thread.name == LINK:
            raise Fault(f"threads[{index}].name", f'"{LINK}" is the name of a service; give another')
    if config.durability.level == "replica":
        raise Fault("durability.level", 'a gateway host has no standby; give "process" or "disk"')
