# Which instrument's timer is due next. Ties go to the lower place, so history plays no part in the order.

cdef packed struct Alarm:
    int64_t due
    uint32_t place

cdef struct Agenda:
    # A binary heap with one alarm for each instrument.
    Alarm* alarms
    uint32_t* position  # by the instrument's place
    uint32_t count


cdef void lay_out_agenda(Agenda* agenda, Layout layout, uint32_t places):
    agenda.count = places
    layout.add(&agenda.alarms, places, sizeof(Alarm))
    layout.add(&agenda.position, places, sizeof(uint32_t))


cdef void build_agenda(Agenda* agenda):
    cdef uint32_t place
    for place in range(agenda.count):
        put_alarm(agenda, place, Alarm(NO_TIME, place))


cdef inline void put_alarm(Agenda* agenda, uint32_t position, Alarm alarm) noexcept nogil:
    agenda.alarms[position] = alarm
    agenda.position[alarm.place] = position


cdef inline bint is_earlier(Alarm alarm, Alarm other) noexcept nogil:
    return alarm.due < other.due or (alarm.due == other.due != NO_TIME and alarm.place < other.place)


cdef void set_alarm(Agenda* agenda, uint32_t place, int64_t due) noexcept nogil:
    cdef Alarm alarm = Alarm(due, place)
    cdef Alarm* alarms = agenda.alarms
    cdef uint32_t position = agenda.position[place]
    cdef uint32_t child
    if alarms[position].due == due:
        return
    while position and is_earlier(alarm, alarms[(position - 1) // 2]):
        put_alarm(agenda, position, alarms[(position - 1) // 2])
        position = (position - 1) // 2
    while position * 2 + 1 < agenda.count:
        child = position * 2 + 1
        child += child + 1 < agenda.count and is_earlier(alarms[child + 1], alarms[child])
        if not is_earlier(alarms[child], alarm):
            break
        put_alarm(agenda, position, alarms[child])
        position = child
    put_alarm(agenda, position, alarm)
