"""Runs a real venue as a child process, for the demo, benchmarks and tests."""

import os
import select
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from subprocess import Popen
from typing import IO

from vorvel_hft.errors import UserError
from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.venue.config import Config, load_config
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.endpoints import Endpoints, read_endpoints
from vorvel_hft.venue.folders.run_folder import claim_run_folder
from vorvel_hft.venue.ipc.listeners import remove_stale_socket
from vorvel_hft.venue.supervisor.interpreter import child_environment, module_command
from vorvel_hft.venue.supervisor.stop_request import LIFELINE_VARIABLE

STOP_TIMEOUT_S = 45  # beyond the supervisor's own limits

# A venue stops when the writing end of its lifeline closes, which happens however this process ends.
_lifelines: set[int] = set()


def _cut(lifeline: int) -> None:
    if lifeline in _lifelines:
        _lifelines.remove(lifeline)
        os.close(lifeline)


def _cut_all() -> None:
    for lifeline in list(_lifelines):
        _cut(lifeline)


os.register_at_fork(after_in_child=_cut_all)  # or a forked child would keep the venue alive


class LaunchError(UserError):
    """The venue did not become ready. The text is what it said on stderr."""


class RunningVenue:
    endpoints: Endpoints
    ready_line: str

    def __init__(self, config: Config, process: "Popen[bytes]", errors: IO[bytes]) -> None:
        self.config = config
        self.process = process
        self._errors = errors
        self._final_errors: str | None = None

    @property
    def pid(self) -> int:
        return self.process.pid

    @property
    def address(self) -> str:
        """The first gateway's, as host:port."""
        return self.endpoints.gateways[0].address

    @property
    def socket(self) -> str | None:
        """The first gateway's."""
        return self.endpoints.gateways[0].socket

    @property
    def stderr(self) -> str:
        """What the venue's processes have said so far."""
        if self._final_errors is not None:
            return self._final_errors
        descriptor = self._errors.fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    def refresh(self) -> Endpoints:
        """The endpoints as they are now: a process that was started again has another id."""
        self.endpoints = read_endpoints(Path(self.config.venue.data_dir))
        return self.endpoints

    def stop(self) -> int:
        """Returns the exit status once nothing of the venue is left. It may be called again."""
        if self._final_errors is None:
            self.process.send_signal(signal.SIGTERM)
            try:
                self.process.wait(STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                self.process.kill()
            if self.process.wait() < 0:
                _clear_leftovers(self.config)
            self._final_errors = self.stderr
        return self.process.returncode

    def await_ready(self, timeout_s: float = 60) -> None:
        assert self.process.stdout
        poller = select.poll()
        poller.register(self.process.stdout, select.POLLIN)
        if not poller.poll(timeout_s * 1000):
            self.stop()
            raise LaunchError(f"the venue was not ready within {timeout_s:g} s\n{self.stderr}".strip())
        self.ready_line = os.fsdecode(self.process.stdout.readline()).rstrip("\n")
        if self.ready_line.startswith("ready"):
            with suppress(FileNotFoundError):  # it is already stopping
                self.endpoints = read_endpoints(Path(self.config.venue.data_dir))
                return
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(STOP_TIMEOUT_S)
        status = self.stop()
        raise LaunchError(self.stderr.strip() or f"the venue ended with status {status} before it was ready")


@contextmanager
def launch(
    config_path: Path | str, timeout_s: float = 60, wait: bool = True, halted: bool = False
) -> Iterator[RunningVenue]:
    """Yields the venue once it is ready. Raises UserError, of which LaunchError is a kind, if it never is.

    The hosts of a pair wait for each other, so launch the first with no `wait`, and call `await_ready` later.
    """
    config = load_config(config_path)
    with ExitStack() as stack:
        errors = stack.enter_context(tempfile.TemporaryFile())  # unlike a pipe, it never fills
        venue_end, lifeline = os.pipe()
        _lifelines.add(lifeline)
        stack.callback(_cut, lifeline)
        try:
            # In a session of its own, it outlives a signal to this process's group long enough to clean up.
            process = Popen(
                [*module_command("vorvel_hft"), "run", *["--halted"] * halted, os.path.abspath(config_path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                pass_fds=[venue_end],
                start_new_session=True,
                env=child_environment() | {LIFELINE_VARIABLE: str(venue_end)},
            )
        finally:
            os.close(venue_end)
        assert process.stdout
        stack.enter_context(process.stdout)
        venue = RunningVenue(config, process, errors)
        stack.callback(venue.stop)
        if wait:
            venue.await_ready(timeout_s)
        yield venue


def _clear_leftovers(config: Config) -> None:
    """After a killed supervisor. The lock is free once its workers have gone, unless a new venue has it."""
    data_dir = Path(config.venue.data_dir)
    if not data_dir.is_dir():
        return
    with suppress(UserError, Fault), lock_data_folder(data_dir), claim_run_folder(Path(config.venue.run_dir)):
        for gateway in config.gateways:
            if gateway.socket:
                remove_stale_socket(gateway.socket, "socket")
