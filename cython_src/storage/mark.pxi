# The record of how far a log is on the disk.

cdef struct Mark:  # the whole of a log's file "synced"; one sector, so a power cut leaves the old or the new
    char magic[8]
    int64_t position
    uint32_t version
    uint32_t checksum


cdef Mark mark_of(int64_t position) noexcept nogil:
    cdef Mark mark
    memcpy(mark.magic, "VRVLSYNC", 8)
    mark.position, mark.version = position, 1
    mark.checksum = crc32c(<char*>&mark, sizeof(Mark) - sizeof(mark.checksum))
    return mark


def mark_record(int64_t position):
    cdef Mark mark = mark_of(position)
    return (<char*>&mark)[:sizeof(Mark)]
