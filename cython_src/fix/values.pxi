# FIX's values as text: numbers, decimals, dates and times, read and written.

from libc.string cimport memchr, strlen

cdef extern from "<string.h>" nogil:
    void* memmem(const void* data, size_t size, const void* sought, size_t sought_size)

include "../generated/fix_tags.pxi"

cdef enum:
    SOH = 1
    DECIMALS = 4
    UNIT = 10000  # 1, with those decimals
    TEXT_BYTES_MAX = 256  # of a member's text that is sent back
    DAY_S = 86400
    DAY_MAX = 100000  # in 2243; later instants would not fit 63 bits

cdef struct Text:
    const char* data  # NULL for a field that is absent
    int size

cdef struct Writer:
    # Whoever starts one has made room for the longest that it can write.
    char* at


cdef inline Text text_of(const char* terminated) noexcept nogil:
    return Text(terminated, strlen(terminated))


cdef inline Text padded_text(const char* padded, int size) noexcept nogil:
    cdef const char* end = <const char*>memchr(padded, 0, size)
    return Text(padded, end - padded if end else size)


cdef inline bint same_text(Text one, Text other) noexcept nogil:
    return one.size == other.size and (not one.size or not memcmp(one.data, other.data, one.size))


cdef inline bint is_digit(char character) noexcept nogil:
    return <uint8_t>(character - c'0') < 10


cdef int64_t read_digits(const char* data, int size) noexcept nogil:
    """-1 unless they are all digits. Any number of them may be leading zeros."""
    cdef int64_t value = 0
    cdef int at
    for at in range(size):
        if not is_digit(data[at]) or value >= 100000000000000000LL:
            return -1
        value = 10 * value + (data[at] - c'0')
    return value if size > 0 else -1


cdef uint64_t read_id(Text text) noexcept nogil:
    """One of the venue's ids, or 0."""
    cdef int64_t tens = read_digits(text.data, text.size - 1) if text.size > 1 else 0
    if not text.size or tens < 0 or not is_digit(text.data[text.size - 1]):
        return 0
    return 10 * <uint64_t>tens + (text.data[text.size - 1] - c'0')


cdef bint is_decimal(Text text) noexcept nogil:
    cdef int at, digits = 0, points = 0
    for at in range(text.data[0] == c'-', text.size):
        if not is_digit(text.data[at]) and text.data[at] != c'.':
            return False
        digits += text.data[at] != c'.'
        points += text.data[at] == c'.'
    return digits > 0 and points <= 1


cdef int64_t read_decimal(Text text, int decimals) noexcept nogil:
    """Of a text that is_decimal, in units of its last decimal. NONE if that would round or overflow."""
    cdef int64_t value = 0
    cdef int at, wanted = decimals
    cdef bint past_point = False
    for at in range(text.data[0] == c'-', text.size):
        if text.data[at] == c'.':
            past_point = True
        elif past_point and not wanted:
            if text.data[at] != c'0':
                return NONE
        elif value >= 100000000000000000LL:
            return NONE
        else:
            value = 10 * value + (text.data[at] - c'0')
            wanted -= past_point
    for at in range(wanted):
        if value >= 100000000000000000LL:
            return NONE
        value *= 10
    return -value if text.data[0] == c'-' else value


cdef int64_t read_date(const char* data) noexcept nogil:
    """Eight characters, as days since 1970-01-01; NONE for no such date."""
    cdef int64_t number = read_digits(data, 8)
    cdef int64_t year = number // 10000, month = number // 100 % 100, day = number % 100
    if number < 0 or not 1 <= month <= 12 or not day:
        return NONE
    if month == 2:
        if day > 28 + (year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)):
            return NONE
    elif day > 30 + (month + month // 8) % 2:
        return NONE
    year += 400 - (month <= 2)  # years that begin in March, and none of them negative
    cdef int64_t in_year = (153 * ((month + 9) % 12) + 2) // 5 + day - 1
    return 365 * year + year // 4 - year // 100 + year // 400 + in_year - 719468 - 146097


cdef int64_t read_time_of_day(const char* data, int size) noexcept nogil:
    """Nanoseconds since midnight, or NONE. Second 60 is a leap second."""
    if size not in (8, 12, 15, 18) or data[2] != c':' or data[5] != c':' or (size > 8 and data[8] != c'.'):
        return NONE
    cdef int64_t hour = read_digits(data, 2), minute = read_digits(data + 3, 2)
    cdef int64_t second = read_digits(data + 6, 2)
    cdef int64_t fraction = read_digits(data + 9, size - 9) if size > 8 else 0
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60) or fraction < 0:
        return NONE
    fraction *= MILLISECOND if size == 12 else MICROSECOND if size == 15 else 1
    return ((hour * 60 + minute) * 60 + second) * SECOND + fraction


cdef int64_t read_time(Text text) noexcept nogil:
    """Nanoseconds since 1970, or NONE. A date that is centuries away is brought nearer."""
    if text.size < 17 or text.data[8] != c'-':
        return NONE
    cdef int64_t day = read_date(text.data), time = read_time_of_day(text.data + 9, text.size - 9)
    return NONE if day == NONE or time == NONE else min(max(day, 0), DAY_MAX) * DAY_S * SECOND + time


cdef inline void add_char(Writer* out, char character) noexcept nogil:
    out.at[0] = character
    out.at += 1


cdef inline void add_bytes(Writer* out, const char* data, size_t size) noexcept nogil:
    memcpy(out.at, data, size)
    out.at += size


cdef inline void add_digits(Writer* out, uint64_t value, int count) noexcept nogil:
    cdef char* start = out.at
    out.at += count
    while count:
        count -= 1
        start[count] = c'0' + value % 10
        value //= 10


cdef void add_number(Writer* out, uint64_t value) noexcept nogil:
    cdef int count = 1
    cdef uint64_t bound = 10
    while count < 20 and value >= bound:
        count += 1
        bound *= 10
    add_digits(out, value, count)


cdef void add_text(Writer* out, Text text) noexcept nogil:
    """No control character gets through, so no text can end its field."""
    cdef char* start = out.at
    cdef int at, size = min(text.size, TEXT_BYTES_MAX)
    for at in range(size):
        start[at] = c'?' if <uint8_t>text.data[at] < 32 else text.data[at]
    out.at += size


cdef inline void add_words(Writer* out, const char* words) noexcept nogil:
    add_text(out, text_of(words))


cdef void add_date(Writer* out, int64_t days) noexcept nogil:
    cdef uint32_t day = days + 719468  # since March of year 0
    cdef uint32_t era = day // 146097, in_era = day % 146097
    cdef uint32_t year = (in_era - in_era // 1460 + in_era // 36524 - in_era // 146096) // 365
    cdef uint32_t in_year = in_era - (365 * year + year // 4 - year // 100)
    cdef uint32_t month = (5 * in_year + 2) // 153
    add_digits(out, 400 * era + year + (month >= 10), 4)
    add_digits(out, (month + 2) % 12 + 1, 2)
    add_digits(out, in_year - (153 * month + 2) // 5 + 1, 2)


cdef inline void open_field(Writer* out, int tag) noexcept nogil:
    add_number(out, tag)
    add_char(out, c'=')


cdef inline void close_field(Writer* out) noexcept nogil:
    add_char(out, SOH)


cdef void put_char(Writer* out, int tag, char value) noexcept nogil:
    open_field(out, tag)
    add_char(out, value)
    close_field(out)


cdef inline void put_flag(Writer* out, int tag, bint value) noexcept nogil:
    put_char(out, tag, c'Y' if value else c'N')


cdef void put_text(Writer* out, int tag, Text text) noexcept nogil:
    """An empty text leaves the field out."""
    if text.size:
        open_field(out, tag)
        add_text(out, text)
        close_field(out)


cdef void put_words(Writer* out, int tag, const char* words) noexcept nogil:
    put_text(out, tag, text_of(words))


cdef void put_id(Writer* out, int tag, uint64_t value) noexcept nogil:
    open_field(out, tag)
    add_number(out, value)
    close_field(out)


cdef inline uint64_t add_sign(Writer* out, int64_t value) noexcept nogil:
    if value >= 0:
        return value
    add_char(out, c'-')
    return -<uint64_t>value


cdef void put_number(Writer* out, int tag, int64_t value) noexcept nogil:
    """NONE leaves the field out."""
    if value != NONE:
        open_field(out, tag)
        add_number(out, add_sign(out, value))
        close_field(out)


cdef void put_decimal(Writer* out, int tag, int64_t value) noexcept nogil:
    """With no trailing zeros. NONE leaves the field out."""
    if value == NONE:
        return
    open_field(out, tag)
    cdef uint64_t size = add_sign(out, value)
    add_number(out, size // UNIT)
    if size % UNIT:
        add_char(out, c'.')
        add_digits(out, size % UNIT, DECIMALS)
        while (out.at - 1)[0] == c'0':
            out.at -= 1
    close_field(out)


cdef void put_date(Writer* out, int tag, int64_t days) noexcept nogil:
    open_field(out, tag)
    add_date(out, days)
    close_field(out)


cdef void put_instant(Writer* out, int tag, int64_t time, bint microseconds) noexcept nogil:
    """An instant before 1970, as NONE is, leaves the field out."""
    if time < 0:
        return
    cdef uint64_t seconds = <uint64_t>time // SECOND, fraction = <uint64_t>time % SECOND
    open_field(out, tag)
    add_date(out, seconds // DAY_S)
    add_char(out, c'-')
    add_digits(out, seconds % DAY_S // 3600, 2)
    add_char(out, c':')
    add_digits(out, seconds // 60 % 60, 2)
    add_char(out, c':')
    add_digits(out, seconds % 60, 2)
    add_char(out, c'.')
    if microseconds:
        add_digits(out, fraction // MICROSECOND, 6)
    else:
        add_digits(out, fraction // MILLISECOND, 3)
    close_field(out)


cdef inline void put_time(Writer* out, int tag, int64_t time) noexcept nogil:
    put_instant(out, tag, time, True)


cdef uint8_t checksum_of_text(const char* data, size_t size) noexcept nogil:
    cdef uint8_t total = 0
    cdef size_t at
    for at in range(size):
        total += data[at]
    return total
