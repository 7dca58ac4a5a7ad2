"""`vorvel run`: chooses the role that a configuration asks for, and has the supervisor run it."""

from contextlib import ExitStack
from pathlib import Path

from msgspec.structs import replace

from vorvel_hft.errors import UserError, file_and_cause
from vorvel_hft.monitor import logs
from vorvel_hft.monitor.descriptors import raise_limit
from vorvel_hft.reference.files.toml_file import faults_of
from vorvel_hft.venue.config.host_checks import check_library
from vorvel_hft.venue.config.load import load_config
from vorvel_hft.venue.supervisor.standalone import StandaloneRole
from vorvel_hft.venue.supervisor.stop_request import watch_for_stop
from vorvel_hft.venue.supervisor.supervisor import Supervisor


def run(config_path: Path | str, *, managed: bool = False, halted: bool = False) -> int:
    """Returns 0 after a clean stop, and 1 if a thread failed. A refusal to start is a UserError."""
    raise_limit()
    with watch_for_stop() as stop_request:
        config = replace(load_config(config_path), halted=halted)
        with logs.to_standard_error(config.logs, "supervisor"), faults_of(config.path), ExitStack() as stack:
            check_library(config)
            supervisor = Supervisor(stop_request)
            if config.is_gateway_host:
                from vorvel_hft.venue.gateway_host.role import GatewayHostRole

                try:
                    return supervisor.run(GatewayHostRole(supervisor, config, stack))
                except OSError as error:
                    raise UserError(file_and_cause(error)) from None
            if config.standby:
                from vorvel_hft.venue.paired.role import PairedRole

                return supervisor.run(PairedRole(supervisor, config, managed))
            return supervisor.run(StandaloneRole(supervisor, config, managed))
