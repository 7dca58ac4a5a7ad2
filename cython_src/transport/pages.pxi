# The kernel's side of a mapped log, which other threads see to so that its writer need not wait for it.

from posix.mman cimport MADV_DONTNEED, madvise

import mmap

cdef enum:
    POPULATE_WRITE = 23  # MADV_POPULATE_WRITE, which older headers lack

cdef int64_t page_bytes = mmap.PAGESIZE


cdef inline bint make_writable(char* pages, size_t size) noexcept nogil:
    """False on a kernel before 5.14, where the writer takes the faults itself."""
    return madvise(pages, size, POPULATE_WRITE) == 0


cdef inline void unmap_written(char* pages, size_t size) noexcept nogil:
    """Before a sync, which would interrupt the writer's core once for each page that is still mapped.

    The file keeps what the pages hold. The last one stays, since the writer is in it, and so do locked ones.
    """
    if size > page_bytes:
        madvise(pages, size & -page_bytes, MADV_DONTNEED)
