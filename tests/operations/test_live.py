"""The ledger's file, on a real disk."""

import os

import pytest

from vorvel_hft.errors import UserError
from vorvel_hft.venue.data_folder import lock_data_folder


@pytest.fixture
def store(tmp_path):
    with lock_data_folder(tmp_path / "data") as folder:
        yield folder.ledger


def test_a_write_replaces_the_tail_of_a_private_file(store):
    assert store.read() == b""
    store.write(0, b"one, torn")
    store.write(3, b"two")
    assert (store.read(), os.stat(store.name).st_mode & 0o777) == (b"onetwo", 0o600)


def test_a_write_that_cannot_be_synced_leaves_nothing_for_a_later_start(store, monkeypatch):
    def fail(fd):
        raise OSError(28, "No space left on device")

    store.write(0, b"one")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(UserError, match=r"ledger.log: cannot be written, so nothing was done: No space"):
        store.write(3, b"two")
    assert store.read() == b"one"


def test_a_ledger_that_was_removed_is_not_continued(store):
    store.write(0, b"one")
    os.unlink(store.name)
    with pytest.raises(UserError, match="cut or removed"):
        store.write(3, b"two")
