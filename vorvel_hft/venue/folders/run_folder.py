"""The run folder, which holds the shared memory and lasts as long as the venue runs."""

import fcntl
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from vorvel_hft.reference.files.toml_file import Fault

# The agents' files all go in this subfolder, so clearing them can never take a file of the operator's.
RINGS_FOLDER = "vorvel-rings"
ADMIN_SOCKET = "admin.sock"  # in that subfolder
_KEY = "venue.run_dir"


@contextmanager
def claim_run_folder(path: Path) -> Iterator[None]:
    """Gives the folder an empty RINGS_FOLDER. Afterwards that goes, and so does the folder if it is empty."""
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileExistsError):
                path.mkdir(mode=0o700)
            if path.is_symlink():
                raise Fault(_KEY, f"{path} is a symbolic link; remove it, or name the real folder")
            descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            stack.callback(os.close, descriptor)
            _check_private(path, os.fstat(descriptor))
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            stack.callback(_remove, path, descriptor)
            with suppress(FileNotFoundError):
                shutil.rmtree(RINGS_FOLDER, dir_fd=descriptor)
            os.mkdir(RINGS_FOLDER, mode=0o700, dir_fd=descriptor)
        except BlockingIOError:
            raise Fault(_KEY, f"another venue is using {path}; stop it, or choose another folder") from None
        except OSError as error:
            raise Fault(_KEY, f"cannot use {path}: {error.strerror or error}") from None
        yield


def _check_private(path: Path, status: os.stat_result) -> None:
    """Whoever can write to it could replace the rings, which the shards trust."""
    if status.st_uid != os.geteuid():
        raise Fault(_KEY, f"{path} belongs to user {status.st_uid}; choose a folder of your own")
    if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise Fault(_KEY, f"others can write to {path}; name a new folder inside it, or give it mode 700")


def _remove(path: Path, descriptor: int) -> None:
    shutil.rmtree(RINGS_FOLDER, ignore_errors=True, dir_fd=descriptor)
    with suppress(OSError):
        path.rmdir()
