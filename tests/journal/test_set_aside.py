"""A command that crashes the engine is found, and refused from then on, unless it was answered."""

import ctypes
import json
import os
import signal

import pytest

from tests.agents.kept import Kept
from tests.agents.rig import SEGMENT_BYTES
from tests.market.driver import new_engine
from tests.market.shorthand import BOND, BROKER1, briefly, buy
from vorvel_hft.agents._agents import SET_ASIDE
from vorvel_hft.agents.records import records_in
from vorvel_hft.errors import UserError
from vorvel_hft.journal.set_aside import RECORD_FILE, find_culprit, set_aside
from vorvel_hft.wire.messages import Side

APPLY = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)
APPLY_OFFSET = 32  # in an EnginePort, after its sink
_callbacks = []


def faulty_engine():
    """The real one, with a fault planted in front of it."""
    engine = new_engine()
    slot = ctypes.c_void_p.from_address(engine.port + APPLY_OFFSET)
    real = APPLY(slot.value)

    def apply(port, records, size):
        for record in records_in(ctypes.string_at(records, size)):
            if b"poison" in record.frame and not record.marks & SET_ASIDE:
                signal.signal(signal.SIGSEGV, signal.SIG_DFL)
                os.kill(os.getpid(), signal.SIGSEGV)
        real(port, records, size)

    _callbacks.append(APPLY(apply))
    slot.value = ctypes.cast(_callbacks[-1], ctypes.c_void_p).value
    return engine


def poisoned(tmp_path, answered):
    kept = Kept(tmp_path)
    kept.ask(BROKER1, buy("earlier"))
    kept.snapshot()
    end = kept.shard.events.committed
    kept.ask(BROKER1, buy("before"), buy("poison"), buy("after"))
    if not answered:
        kept.folder.segments("events", True).open(0)[end:] = bytes(SEGMENT_BYTES - end)
    return kept, end


def test_an_unanswered_command_is_set_aside_and_its_member_gets_a_reject(tmp_path):
    kept, end = poisoned(tmp_path, answered=False)
    culprit = find_culprit(kept.folder, faulty_engine)
    assert "the engine crashed (Segmentation fault)" in str(culprit.crash)
    set_aside(culprit, "an operator", "a test", "now")
    assert find_culprit(kept.folder, faulty_engine) is None

    again = Kept(tmp_path, engine=faulty_engine)
    assert briefly(again.events(end)) == ["accepted before", "reject poison not_permitted", "accepted after"]
    assert [row[3] for row in again.engine.book(BOND, Side.BUY)] == ["earlier", "before", "after"]
    record = json.loads((tmp_path / "shard-0" / RECORD_FILE).read_text())
    assert (record["session"], b"poison" in bytes.fromhex(record["frame"])) == (BROKER1, True)


def test_a_command_that_was_answered_stands(tmp_path):
    kept, _ = poisoned(tmp_path, answered=True)
    with pytest.raises(UserError, match="what it answered cannot change"):
        find_culprit(kept.folder, faulty_engine)
