# Gives a log that nobody is writing a definite end, on the disk as in memory.


def seal(Log log not None, int64_t end, bint cut=True, int64_t mark_max=INT64_MAX):
    cdef int64_t* positions = positions_of(log)
    cdef Cursor cursor = log.cursor(end)
    cdef int64_t stop = segment_start(&cursor, end) + cursor.segment_bytes if cut else end
    segments = log.segments
    mark, first = segments.read_mark(), segments.first_position()
    try:
        if mark is not None and mark > end:
            segments.keep_mark(end)
        if cut:
            segments.drop_after(end // cursor.segment_bytes)
            wipe(&cursor, stop)
        if mark is not None:
            cursor.position = max(mark, first) & -page_bytes
            rewrite(&cursor, end)
    finally:
        log.let_go(&cursor)
    # The wiped part too, and even if it was clean: a recovery that died may have left its zeros unsynced.
    segments.sync(max(min(mark or 0, end), first), stop)
    segments.keep_mark(min(end, mark_max))
    positions[<int>POSITION_FIRST], positions[<int>POSITION_FAILED] = first, 0
    store_release(&positions[<int>POSITION_SYNCED], min(end, mark_max))


cdef void wipe(Cursor* cursor, int64_t stop) except *:
    """Zeroes the tail, or a block that reached the disk before a torn one could pass for part of the log."""
    cdef int64_t* words = <int64_t*>block_at(cursor)
    cdef int64_t number
    if not words:
        raise (<Log>cursor.log).error
    with nogil:
        for number in range((stop - cursor.position) // 8):
            if words[number]:
                words[number] = 0


cdef void rewrite(Cursor* cursor, int64_t end) except *:
    """Makes each page dirty again: a sync that failed leaves it clean in memory and stale on the disk."""
    cdef int64_t* word
    while cursor.position < end:
        word = <int64_t*>block_at(cursor)
        if not word:
            raise (<Log>cursor.log).error
        store_release(word, load_acquire(word))
        cursor.position += page_bytes


def sound_end(Log log not None):
    cdef Scan scan = Scan(log, max(log.segments.read_mark() or 0, log.segments.first_position()))
    try:
        end = scan.skip()
    finally:
        scan.close()
    seal(log, end)
    store_release(&log.position[0], end)
    return end
