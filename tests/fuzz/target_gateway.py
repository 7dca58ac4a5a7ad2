"""Members' bytes, through a real gateway into a real engine. They may cost their own connection, and no more.

An input is records: a byte that says who sends and how, and then a frame.
"""

from tests.fuzz.stories import STORIES
from tests.support.bare_engine import SESSION_MEMBERS
from tests.support.rfq_listing import rfq_listing
from tests.support.shorthand import MILLISECOND, briefly
from tests.support.stepped_venue import CONTROL, MemberConnection, SteppedVenue
from vorvel_hft.wire import codec
from vorvel_hft.wire.messages import (
    TEMPLATES,
    Heartbeat,
    LoginRequest,
    LoginRequestPosition,
    Logout,
    MassQuote,
)

EXTENSIONS = ["vorvel_hft.gateway._gateway", "vorvel_hft.market._engine"]

SESSION_BITS = 0x07  # 0 for a connection that has not logged in
KEEP_SEQ, IN_PIECES, WAIT_FIRST = 0x08, 0x10, 0x20
SEQ = slice(14, 22)
RECORD_BYTES_MAX = 9000


def seeds():
    login = LoginRequest(session_name="A", password="b", positions=(LoginRequestPosition(),) * 2)
    logins = [(0, login), (1, Heartbeat()), (1, Logout())]
    return [b"".join(bytes([who]) + one.encode() for who, one in story) for story in [*STORIES, logins]]


def split(data):
    records = []
    while data:
        size = 1 + min(max(int.from_bytes(data[1:5]), codec.HEADER_BYTES), RECORD_BYTES_MAX)
        records.append(data[:size])
        data = data[size:]
    return records


def run(data, folder):
    venue = SteppedVenue(folder, rate=100)
    for command in rfq_listing():
        venue.shards[0].rings[CONTROL].offer(command.encode(), venue.clock.now())
    with venue.sockets:
        members = {}
        for record in split(data):
            how, frame = record[0], bytearray(record[1:])
            if (session := how & SESSION_BITS) not in SESSION_MEMBERS:
                BeforeLogin(venue).feed(frame)
                continue
            if session not in members or members[session].closing:
                members[session] = venue.log_in(session)
            _send(venue, members[session], how, frame)
        for member in members.values():
            member.drop()
        for session in members:
            member = venue.log_in(session, [0])
            numbers = [report.report_seq for report in member.read() if report.report_seq]
            assert numbers == list(range(1, member.positions[0][1] + 1)), "a replay lost or repeated a report"
            assert "done mass_quote 0" in briefly(member.ask(MassQuote())), "the session is of no more use"
    venue.shards[0].engine.check()


def _send(venue, member, how, frame):
    if how & WAIT_FIRST:
        venue.pass_time(MILLISECOND << 6 * (how >> 6))
    if not how & KEEP_SEQ and len(frame) >= SEQ.stop and frame[8] >= 10:  # a command's template
        frame[SEQ] = member.next_seq.to_bytes(8, "little")
        member.next_seq += 1
    for piece in (frame[:5], frame[5:]) if how & IN_PIECES else [frame]:
        member.feed(piece)
        member.read()


class BeforeLogin(MemberConnection):
    def on_login_request(self, frame):
        assert codec.decode(frame, TEMPLATES).encode() == frame

    def on_refused(self, reason, text):
        Logout(reason=reason, text=text).encode()
