"""The data folder and the run folder: who may have them, and what is kept or removed."""

import errno
import os
import stat
import subprocess
import sys

import pytest
from msgspec.structs import replace

from tests.support.small_venue import write_config
from vorvel_hft.errors import UserError
from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.config.reconcile import reconcile
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER, claim_run_folder


@pytest.fixture
def registry(folder):
    return reconcile(None, load_config(write_config(folder, shards=2)), 0)


@pytest.fixture
def data(folder):
    with lock_data_folder(folder / "data") as locked:
        yield locked


def write_log(data, shard=0):
    journal = data.path / f"shard-{shard}" / "journal"
    journal.mkdir(parents=True)
    (journal / "segment").touch()


def test_the_lock_lasts_as_long_as_any_process_that_inherited_it(folder):
    with lock_data_folder(folder) as locked:
        command = [sys.executable, "-c", "import sys; sys.stdin.read()"]
        heir = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[locked.lock_fd])
    with heir, pytest.raises(UserError, match="another venue is using"), lock_data_folder(folder):
        pass
    with lock_data_folder(folder):
        pass


def test_a_file_cannot_be_the_data_folder(folder):
    (folder / "file").touch()
    with pytest.raises(UserError, match="it is not a folder"), lock_data_folder(folder / "file"):
        pass


def test_the_registry_binds_once_there_is_a_log(data, registry):
    data.write_registry(registry)
    assert data.read_registry() is None
    write_log(data)
    assert data.read_registry() == registry


def test_a_failed_write_leaves_the_old_registry(data, registry, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    data.write_registry(registry)
    write_log(data)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(UserError, match=r"registry.json: cannot be written: No space left"):
        data.write_registry(replace(registry, epoch=2))
    assert data.read_registry() == registry
    assert sorted(os.listdir(data.path)) == ["registry.json", "shard-0"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (None, "missing, and the logs mean nothing without it"),
        ('{"version": 4}', "its format is version 4, and this release reads up to 3"),
        ('{"version": 1, "sha', "damaged"),
        ('{"version": 1}', "damaged"),
    ],
)
def test_logs_with_no_usable_registry_are_refused(data, content, expected):
    write_log(data)
    if content:
        (data.path / "registry.json").write_text(content)
    with pytest.raises(UserError, match=f"registry.json: {expected}"):
        data.read_registry()


def test_a_venue_that_has_opened_never_starts_without_a_shards_journal(data, registry):
    data.write_registry(replace(registry, opened=True))
    write_log(data, 0)
    with pytest.raises(UserError, match="shard-1/journal: missing or empty"):
        data.read_registry()


def test_the_run_folder_is_private_and_goes_afterwards(folder):
    run = folder / "run"
    with claim_run_folder(run):
        assert stat.S_IMODE(run.stat().st_mode) == 0o700
        (run / RINGS_FOLDER / "ring").touch()
    assert not run.exists()


def test_only_the_venues_own_files_are_cleared(folder):
    (folder / RINGS_FOLDER).mkdir()
    (folder / RINGS_FOLDER / "stale").touch()
    (folder / "notes.txt").touch()
    with claim_run_folder(folder):
        assert os.listdir(folder / RINGS_FOLDER) == []
    assert os.listdir(folder) == ["notes.txt"]


def test_a_second_venue_cannot_take_or_clear_the_run_folder(folder):
    with claim_run_folder(folder / "run"):
        with pytest.raises(Fault, match="another venue is using"), claim_run_folder(folder / "run"):
            pass
        assert (folder / "run" / RINGS_FOLDER).is_dir()


def test_a_run_folder_that_others_control_is_refused(folder, monkeypatch):
    (folder / "link").symlink_to(folder)
    (folder / "open").mkdir()
    (folder / "open").chmod(0o777)
    with pytest.raises(Fault, match="is a symbolic link"), claim_run_folder(folder / "link"):
        pass
    with pytest.raises(Fault, match="others can write to"), claim_run_folder(folder / "open"):
        pass
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    with pytest.raises(Fault, match="belongs to user"), claim_run_folder(folder):
        pass
    assert sorted(os.listdir(folder)) == ["link", "open"]
