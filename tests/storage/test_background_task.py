"""A slow job on a thread of its own."""

import threading

from tests.support.waiting import wait_until
from vorvel_hft.storage.background_task import BackgroundTask


def test_a_stop_is_not_lost_when_it_comes_as_the_thread_wakes():
    waking, stop_sent = threading.Event(), threading.Event()

    class SlowToClear(threading.Event):
        def set(self):
            super().set()
            if threading.current_thread() is stopper:
                stop_sent.set()

        def clear(self):
            waking.set()
            stop_sent.wait()
            super().clear()

    task = BackgroundTask("test", lambda: None)
    task._wanted, stopper = SlowToClear(), threading.Thread(target=task.stop, daemon=True)
    task.start(None)
    task.wake()
    waking.wait()
    stopper.start()
    wait_until(lambda: not stopper.is_alive(), 5)
