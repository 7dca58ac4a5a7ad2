# The types that every extension with an agent shares. Their inline functions are in cython_src/transport.

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int64_t, uint32_t

cdef struct Bell:
    int64_t* asleep
    int fd

cdef struct RingEnd:
    int64_t* written
    int64_t* taken
    char* records
    int64_t capacity
    int64_t position  # this end's own, published in batches
    int64_t other  # the other end's, as last seen

cdef struct Block:
    uint32_t size  # of the payload, and written last: 0 where the log ends
    uint32_t checksum  # CRC-32C of the time and the payload
    int64_t time  # when it was written

cdef struct Cursor:
    void* log
    int64_t* committed
    int64_t segment_bytes
    int64_t position
    int64_t run  # of the log buffer that it uses; 0 if the log has none, and -1 before it has looked
    int64_t* words  # that buffer's, or NULL
    char* data
    int64_t capacity
    Block* copy  # a reader's: the block that it was last given
    int64_t overwrites_from  # an appender's: a block beyond this position needs more of the buffer
    int64_t pushed_back_from  # an appender's: the log writer was last known to have made room up to here
    bint buffer_only  # for a trading thread: it reads no file, and sets `lapped` instead
    bint lapped  # of its last read
    int64_t mapped  # the position at which the mapped segment starts, or -1
    char* segment

cdef enum Idle:
    SPIN  # never sleeps
    BACKOFF  # spins, then naps for longer and longer; no writer has to wake it
    BLOCK  # spins, then sleeps until a bell, a socket or a timer wakes it


cdef class Clock:
    cdef readonly int64_t offset_ns
    cdef int64_t held  # 0 while it runs
    cdef int64_t read(self) noexcept nogil


cdef class Doorbell:
    cdef Bell bell
    cdef object flag


cdef class Ring:
    cdef RingEnd end
    cdef object memory
    cdef RingEnd producer(self)
    cdef RingEnd consumer(self)


@cython.final
cdef class LogBuffer:
    cdef int64_t* words
    cdef char* data
    cdef readonly int64_t capacity
    cdef readonly int64_t run
    cdef readonly int fd  # -1 unless it is writable
    cdef int guard  # its place in the table of the SIGBUS handler, or -1
    cdef object page


cdef class Log:
    cdef readonly object segments
    cdef readonly object error
    cdef int64_t[::1] position
    cdef dict held  # keeps each cursor's segment mapped
    cdef dict buffers  # and its log buffer
    cdef dict copies  # and the memory for its copy
    cdef Cursor cursor(self, int64_t position)
    cdef char* hold(self, Cursor* cursor, int64_t index) noexcept
    cdef bint attach(self, Cursor* cursor, bint prefault) noexcept
    cdef Block* fetch(self, Cursor* reader) noexcept nogil
    cdef bint make_room(self, Cursor* appender, bint roll) noexcept nogil
    cdef bint reserve(self, Cursor* appender) noexcept nogil
    cdef bint attach_appender(self, Cursor* appender) noexcept
    cdef bint extend(self, int64_t index) noexcept
    cdef bint write_out(self, Cursor* appender) noexcept
    cdef void note_damage(self, int64_t position, uint32_t size, bint fits) noexcept
    cdef void let_go(self, Cursor* cursor) noexcept


cdef class Agent:
    cdef Clock clock
    cdef int64_t due  # when it has work even if nothing arrives
    cdef bint needs_python  # attend() should be called
    cdef int socket_readers
    cdef int do_work(self, int64_t now) noexcept nogil
    cdef void set_asleep(self, bint asleep) noexcept nogil


@cython.final
cdef class Runner:
    cdef list agents
    cdef PyObject** each
    cdef int count
    cdef object arena
    cdef Clock clock
    cdef Doorbell doorbell
    cdef Idle idle
    cdef int timer_fd
    cdef int64_t alarm  # the time that the timer is set to
    cdef int64_t last_work
    cdef int64_t longest_ns
    cdef int64_t longest_before_ns
    cdef int64_t window_start
    cdef bint asleep
    cdef int64_t* counters
    cdef object shared
    cdef object loop
    cdef object call_soon
    cdef object next_turn
    cdef object on_failure
    cpdef void run_now(self)
    cdef int cycle(self, int64_t now) noexcept nogil
    cdef bint work_for_a_turn(self) noexcept nogil
    cdef bint fall_asleep(self, int64_t now) noexcept nogil
    cdef void set_asleep(self, bint asleep) noexcept nogil
    cdef void set_timer(self, int64_t due) noexcept nogil
