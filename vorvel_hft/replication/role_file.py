"""role.json, which a data folder has once it has been in a pair."""

from pathlib import Path

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.replication.role import ROLE_VERSION, Role
from vorvel_hft.storage.disk import Disk

ROLE_FILE = "role.json"


class _Versioned(msgspec.Struct):
    version: int


def read_role(data_dir: Path) -> Role | None:
    path = data_dir / ROLE_FILE
    try:
        data = path.read_bytes()
        if (version := msgspec.json.decode(data, type=_Versioned).version) > ROLE_VERSION:
            problem = f"its format is version {version}, and this release reads up to {ROLE_VERSION}"
            raise UserError(f"{path}: {problem}; run the release that wrote it, or a later one")
        return msgspec.json.decode(data, type=Role)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}") from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise UserError(f"{path}: damaged ({error}); restore it, or let this host join afresh") from None


def write_role(data_dir: Path, role: Role, disk: Disk) -> None:
    with disk.writing(data_dir / ROLE_FILE) as file:
        file.write(msgspec.json.encode(role) + b"\n")


def refuse_outside_a_pair(data_dir: Path) -> None:
    """Without [standby] nothing would ask the other host whether it is the primary."""
    if read_role(data_dir):
        mend = "put [standby] back, or if the other host is gone for good, remove this file"
        raise UserError(f"{data_dir / ROLE_FILE}: this data folder belongs to a pair; {mend}")
