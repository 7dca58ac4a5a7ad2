"""Runs an engine on stored commands in a child process, since they may be what crashes or hangs it."""

import faulthandler
import mmap
import multiprocessing
import resource
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TypeVar

import numpy as np

from vorvel_hft.errors import UserError
from vorvel_hft.storage._storage import DamagedLog, place
from vorvel_hft.storage.reader import Words
from vorvel_hft.storage.segments import Segments

STALL_S = 120  # without a command being applied; restoring the largest snapshot takes far less
_NOT_CRASHES = (0, 1, -signal.SIGKILL, -signal.SIGTERM)  # exits that are not the engine's doing

Result = TypeVar("Result")


class EngineCrash(DamagedLog):
    def __init__(self, journal: Segments, progress: Words, fate: str) -> None:
        self.position, self.offset, self.has_later_events = map(int, progress)
        where = place(journal, self.position) if self.position else str(journal.folder)
        when = (
            f"at the command {self.offset} bytes into this block" if self.position else "before any command"
        )
        super().__init__(f"{where}: the engine {fate} {when}")


def run_apart(journal: Segments, job: Callable[[Words], Result]) -> Result:
    """The job is given the words for `Replay.step_through`. Raises what it raises, or EngineCrash."""
    progress = np.frombuffer(mmap.mmap(-1, 3 * 8), np.int64)
    context = multiprocessing.get_context("fork")
    own_end, childs_end = context.Pipe(duplex=False)
    child = context.Process(target=_work, args=(job, progress, childs_end), daemon=True)
    with own_end:
        with childs_end:
            child.start()
        try:
            seen = None
            while not own_end.poll(STALL_S):
                if seen == (seen := progress.tobytes()):
                    raise EngineCrash(journal, progress, "hung")
            with suppress(EOFError):
                result, error = own_end.recv()
                if error:
                    raise error
                return result  # type: ignore[no-any-return]
            child.join()
            if (status := child.exitcode or 0) in _NOT_CRASHES:
                raise UserError(f"{journal.folder}: the replay's process was ended with status {status}")
            raise EngineCrash(journal, progress, f"crashed ({signal.strsignal(abs(status))})")
        finally:
            child.kill()
            child.join()


def _work(job: Callable[[Words], object], progress: Words, answers: Connection) -> None:
    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        answers.send((job(progress), None))
    except (DamagedLog, UserError, OSError) as error:
        answers.send((None, error))
    except MemoryError:
        answers.send(
            (None, UserError("there is not enough memory for an engine of the registry's capacities"))
        )
