# Runs the duty cycles of one thread's agents between the turns of its event loop, and idles for them.

from libc.errno cimport errno
from posix.time cimport itimerspec
from posix.unistd cimport close, read

cdef extern from "<sys/timerfd.h>" nogil:
    int timerfd_create(int clock, int flags)
    int timerfd_settime(int fd, int flags, const itimerspec* value, itimerspec* old_value)
    enum: TFD_NONBLOCK, TFD_CLOEXEC, TFD_TIMER_ABSTIME

import os

cdef enum:
    SPIN_BEFORE_SLEEP_NS = 50 * MICROSECOND
    NAP_MAX_NS = 500 * MICROSECOND
    TURN_NS = MILLISECOND  # how long the event loop is kept waiting when no session needs it to read a socket
    CYCLES_PER_READ = 64
    LONGEST_WINDOW_S = 30  # the longest duty cycle is shown for one to two of these, so no scrape misses it


cdef class Agent:
    cdef int do_work(self, int64_t now) noexcept nogil:
        """One bounded duty cycle. 0 if there was nothing to do."""
        return 0

    cdef void set_asleep(self, bint asleep) noexcept nogil:
        """Tells the writers that do not use the thread's doorbell."""

    def attend(self):
        """Does what needs the interpreter. It raises if the agent cannot go on."""

    def work(self):
        cdef int done = self.do_work(self.clock.read())
        if self.needs_python:
            self.needs_python = False
            self.attend()
        return done


cdef class Runner:

    def __init__(self, agents, Clock clock not None, Doorbell doorbell not None, str idle, counters=None):
        cdef int64_t[::1] slots = numpy.zeros(COUNTER_SLOTS, numpy.int64) if counters is None else counters
        self.shared, self.counters = slots, &slots[0]
        self.agents = list(agents)
        self.count = len(self.agents)
        self.arena = arena = Arena()
        self.each = <PyObject**>(<Arena>arena).take(self.count, sizeof(PyObject*))
        for number, agent in enumerate(self.agents):
            self.each[number] = <PyObject*><Agent?>agent
        self.clock = clock
        self.doorbell = doorbell
        self.idle = {"spin": SPIN, "backoff": BACKOFF, "block": BLOCK}[idle]

    def start(self, loop, on_failure):
        self.timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC)
        if self.timer_fd < 0:
            raise OSError(errno, os.strerror(errno))
        self.loop, self.on_failure = loop, on_failure
        self.call_soon, self.next_turn = loop.call_soon, self.turn
        loop.add_reader(self.timer_fd, self.on_signal, self.timer_fd)
        loop.add_reader(self.doorbell.bell.fd, self.on_signal, self.doorbell.bell.fd)
        self.call_soon(self.next_turn)

    def stop(self):
        if self.loop is not None:
            self.loop.remove_reader(self.timer_fd)
            self.loop.remove_reader(self.doorbell.bell.fd)
            close(self.timer_fd)
            self.loop = None

    def on_signal(self, int fd):
        cdef char discarded[256]
        if read(fd, discarded, sizeof(discarded)) > 0 and fd == self.timer_fd:
            self.alarm = 0
        self.run_now()

    cpdef void run_now(self):
        """Something has arrived from the event loop: deal with it before returning there."""
        cdef int _
        if self.loop is None:
            return
        with nogil:
            for _ in range(CYCLES_PER_READ):
                if not self.cycle(self.clock.read()):
                    break
        if self.asleep:
            self.set_asleep(False)
            self.call_soon(self.next_turn)

    def beat(self):
        """Runs a duty cycle, and shows that it came back. It is called from the event loop's timer."""
        cdef int64_t now = self.clock.read()
        if self.loop is None:
            return
        if self.cycle(now) and self.asleep:
            self.run_now()
        self.counters[<int>M_HEARTBEAT] = now
        self.counters[<int>M_LONGEST_DUTY_CYCLE] = max(self.longest_ns, self.longest_before_ns)
        if now - self.window_start >= LONGEST_WINDOW_S * <int64_t>SECOND:
            self.window_start, self.longest_before_ns, self.longest_ns = now, self.longest_ns, 0

    def turn(self):
        cdef Agent agent
        cdef bint sleep
        if self.loop is None:
            return
        with nogil:
            sleep = self.work_for_a_turn()
        if not sleep:
            self.call_soon(self.next_turn)
        for agent in self.agents:
            if agent.needs_python:
                agent.needs_python = False
                try:
                    agent.attend()
                except Exception as error:
                    self.stop()
                    self.on_failure(error)
                    return

    cdef int cycle(self, int64_t now) noexcept nogil:
        cdef int number, done = 0
        for number in range(self.count):
            done += (<Agent>self.each[number]).do_work(now)
        if done:
            self.last_work = self.clock.read()
            observe(&self.counters[<int>M_DUTY_CYCLE], self.last_work - now)
            if unlikely(self.last_work - now > self.longest_ns):
                self.longest_ns = self.last_work - now
        return done

    cdef bint work_for_a_turn(self) noexcept nogil:
        """True if the thread has gone to sleep."""
        cdef int64_t now = self.clock.read()
        cdef int64_t end = now + TURN_NS
        cdef int number, done
        while True:
            done = self.cycle(now)
            if not done:
                if self.idle != SPIN and now - self.last_work > SPIN_BEFORE_SLEEP_NS:
                    return self.fall_asleep(now)
                cpu_relax()
            for number in range(self.count):
                if (<Agent>self.each[number]).needs_python or (<Agent>self.each[number]).socket_readers:
                    return False
            now = self.last_work if done else self.clock.read()
            if now >= end:
                return False

    cdef bint fall_asleep(self, int64_t now) noexcept nogil:
        cdef int64_t due = now + min(now - self.last_work, NAP_MAX_NS) if self.idle == BACKOFF else NO_TIME
        cdef int number
        self.set_asleep(True)
        if self.cycle(now):
            self.set_asleep(False)
            return False
        for number in range(self.count):
            due = min(due, (<Agent>self.each[number]).due)
        if due != NO_TIME and (not self.alarm or due < self.alarm):
            self.set_timer(due)
        return True

    cdef void set_asleep(self, bint asleep) noexcept nogil:
        cdef int number
        self.asleep = asleep
        if self.idle == BLOCK:
            store_release(self.doorbell.bell.asleep, asleep)
            for number in range(self.count):
                (<Agent>self.each[number]).set_asleep(asleep)
            full_fence()

    cdef void set_timer(self, int64_t due) noexcept nogil:
        """The event loop's own timers count whole milliseconds, which is too coarse."""
        cdef itimerspec setting
        cdef int64_t host_time = max(due - self.clock.offset_ns, 1)
        memset(&setting, 0, sizeof(setting))
        setting.it_value.tv_sec = host_time // SECOND
        setting.it_value.tv_nsec = host_time % SECOND
        timerfd_settime(self.timer_fd, TFD_TIMER_ABSTIME, &setting, NULL)
        self.alarm = due
