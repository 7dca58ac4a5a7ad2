"""An engine that crashes at any command that has "poison" in it."""

import ctypes
import os
import signal

from vorvel_hft.market._engine import Engine
from vorvel_hft.storage._storage import SET_ASIDE
from vorvel_hft.storage.records import records_in
from vorvel_hft.venue.folders import registry

APPLY = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)
APPLY_OFFSET = 32  # in an EnginePort, after its sink
_callbacks = []


def faulty_engine(**capacity):
    """The real one, with a fault planted in front of it."""
    engine = Engine(**capacity)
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


def plant_fault():
    registry.Engine = faulty_engine
