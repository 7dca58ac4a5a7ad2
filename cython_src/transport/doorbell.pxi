# Wakes a thread that sleeps. It sets its flag and looks for work once more; a writer publishes and then
# looks at the flag. With a full fence between the two steps on each side, one of them sees the other.

from posix.unistd cimport write


cdef inline void ring_bell(const Bell* bell) noexcept nogil:
    if bell.asleep and must_wake(bell.asleep) and write(bell.fd, "!", 1) < 0:
        pass  # the pipe is full of earlier rings


cdef Bell bell_of(Doorbell doorbell):
    """None stands for a thread that never sleeps on its bell, or that is the ringer's own."""
    return Bell(NULL, -1) if doorbell is None else doorbell.bell
