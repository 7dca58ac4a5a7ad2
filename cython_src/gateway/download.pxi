# The day's fills of a download, which a stream sends from the log before that download's Done.
# Their part of the log is checked first: a client holds fills back until a Done, so those that went before
# a Reject would be counted in its next download.


cdef void begin_restating(Stream* stream, const Entry* entry) noexcept nogil:
    memcpy(&stream.done, entry + 1, sizeof(Done))
    stream.done_entry = entry[0]
    stream.position = stream.start = stream.first_fill = 0  # the reader finds the start of the day
    stream.state = STREAM_CHECKING


cdef void check_fills(
    GatewayState* gateway, ReportRead read, Session* session, Stream* stream
) noexcept nogil:
    cdef Entry* entry = <Entry*>read.batch
    if read.since and read.first_time > read.since and read.origin > SEGMENT_HEADER:
        stream.done.day_start = read.first_time  # the log before it has been deleted
    while not stream.first_fill and <char*>entry < read.batch + read.size:
        if (<AnyReport*>(entry + 1)).time >= stream.done.day_start:
            stream.first_fill = entry.block_position
        entry = next_entry(entry)
    stream.position = read.position
    if read.outcome == READ_DELETED:  # since the check began
        stream.position = stream.first_fill = 0
    elif read.outcome == READ_DAMAGED:
        stream.state = STREAM_REFUSING
    elif read.position >= read.limit:
        stream.position = stream.first_fill or read.position
        stream.state = STREAM_RESTATING


cdef inline void restate(Session* session, const Stream* stream, const Entry* entry) noexcept nogil:
    """A fill of the member, or the cancellation of a trade, if it is today's and came before the Done."""
    cdef AnyReport* report = <AnyReport*>(entry + 1)
    if report.time >= stream.done.day_start and entry.position < stream.done_entry.position:
        report = <AnyReport*>put_output(session, report, entry.size)
        report.session = session.id
        report.report_seq = 0
        report.command_seq = stream.done.command_seq
        report.report_flags = REPORT_FLAGS_DOWNLOAD


cdef void end_download(GatewayState* gateway, Session* session, Stream* stream) noexcept nogil:
    """With its Done, or with a Reject that has the same number if the fills cannot be read."""
    cdef AnyReport* answer = <AnyReport*>&stream.done
    cdef Reject reject
    if stream.state == STREAM_REFUSING:
        memset(&reject, 0, sizeof(Reject))
        memcpy(&reject, answer, sizeof(AnyReport))
        start_frame(&reject.frame, REJECT, sizeof(Reject))
        reject.request, reject.reason = REQUEST_DOWNLOAD, REJECT_REASON_NOT_PERMITTED
        answer = <AnyReport*>&reject
    if session.drop_copy:
        deliver_copy(gateway, session, stream, answer, stream.done_entry.position)
    else:
        deliver(gateway, session, stream, answer)
    stream.position, stream.start = stream.done_entry.block_position, stream.done_entry.position + 1
    stream.state = STREAM_BEHIND
