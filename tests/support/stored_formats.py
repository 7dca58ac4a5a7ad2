"""The archives in tests/formats: a venue's folder of each format version."""

import json
import tarfile
import time
from datetime import datetime
from pathlib import Path

from tests.support.fragile_disk import set_boot
from vorvel_hft.reference.calendar import to_ns
from vorvel_hft.storage.log_buffer import BUFFER_FILE, boot_id

RESUMED_AT = datetime(2026, 3, 9, 10, 30)


def archive_of(version):
    """A format's number, or a name such as "killed-0.2.0"."""
    name = f"version-{version}" if isinstance(version, int) else version
    return Path(__file__).parents[1].joinpath("formats", f"{name}.tar.xz")


def unpack(folder, version):
    """A venue's time passes while it is stopped. Here half an hour has, with no reboot."""
    with tarfile.open(archive_of(version)) as archive:
        archive.extractall(folder, filter="data")
    (folder / "data" / "endpoints.json").unlink(missing_ok=True)  # its process id may be a stranger's here
    for path in folder.rglob(BUFFER_FILE):
        set_boot(content := bytearray(path.read_bytes()), boot_id())
        path.write_bytes(content)
    path = folder / "data" / "registry.json"
    registry = json.loads(path.read_text())
    registry["clock"]["ahead_ns"] = to_ns(RESUMED_AT) - time.time_ns()
    path.write_text(json.dumps(registry))
