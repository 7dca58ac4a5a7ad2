"""The embedded media driver, on a thread of this process."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.aeron._aeron import AeronError, Client, Driver
from vorvel_hft.aeron.connect import TERM_BYTES, directory_of
from vorvel_hft.aeron.library import load_library
from vorvel_hft.aeron.settings import AeronSettings
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.transport._transport import Doorbell

_SOCKET_BYTES = 1 << 21  # every stream to a host shares one socket
# Aeron's own variables. One that the operator has set is left as it is.
_ENVIRONMENT = {
    "AERON_TERM_BUFFER_LENGTH": str(TERM_BYTES),
    "AERON_IPC_TERM_BUFFER_LENGTH": str(TERM_BYTES),
    "AERON_TERM_BUFFER_SPARSE_FILE": "false",  # so that a full /dev/shm is an error, not a SIGBUS
    "AERON_LOW_FILE_STORE_WARNING_THRESHOLD": "16m",
    "AERON_COUNTERS_BUFFER_LENGTH": "2m",
    "AERON_ERROR_BUFFER_LENGTH": "1m",
    "AERON_TIMER_INTERVAL": "100ms",
    "AERON_PUBLICATION_LINGER_TIMEOUT": "1s",
}


@contextmanager
def embedded_driver(
    settings: AeronSettings, run_dir: str | os.PathLike[str], client_doorbell: Doorbell | None = None
) -> Iterator[Driver | None]:
    """None if the settings name an external driver."""
    if settings.driver == "external":
        yield None
        return
    for name, value in (_ENVIRONMENT | _socket_sizes()).items():
        os.environ.setdefault(name, value)
    directory = directory_of(settings, run_dir)
    try:
        driver = Driver(load_library(settings.library, driver=True), directory, client_doorbell)
    except AeronError as error:
        raise UserError(f"the Aeron driver cannot start in {directory}: {error}") from None
    thread = threading.Thread(target=driver.run, args=(settings.idle == "spin",), name="aeron", daemon=True)
    thread.start()
    try:
        yield driver
    finally:
        driver.stop()
        thread.join()
        driver.close()


class DriverWatch:
    """Copies a driver's counts into the venue's counters, which do not start again when the driver does."""

    def __init__(self, client: Client, counters: NDArray[np.int64]) -> None:
        self._client, self._counters = client, counters
        self._seen: dict[str, int] = {}

    def look(self) -> None:
        for name, count in self._client.driver_counters().items():
            before = self._seen.get(name, 0)
            self._counters[slot_of(name)] += count - before if count >= before else count
            self._seen[name] = count


def _socket_sizes() -> dict[str, str]:
    """As large as the kernel allows, since Aeron complains of asking for more."""
    sizes = {}
    for name, limit in (("AERON_SOCKET_SO_RCVBUF", "rmem_max"), ("AERON_SOCKET_SO_SNDBUF", "wmem_max")):
        with suppress(OSError, ValueError):
            sizes[name] = str(min(int(Path("/proc/sys/net/core", limit).read_text()), _SOCKET_BYTES))
    return sizes
