"""Whatever a member sends or writes, it loses at most its own session, and is told why."""

import contextlib
import ctypes
import dataclasses
import fcntl
import mmap
import os
import random
import struct

import pytest

from tests.support import pipe_layout as layout
from tests.support.raw_member import login_request
from tests.support.shorthand import (
    BOND,
    RFE_ETP,
    SHARE,
    briefly,
    buy,
    cancel,
    flagged_quote,
    mass_quote,
    quote,
    request_for_quotes,
    sell,
)
from tests.support.waiting import wait_until
from vorvel_hft.wire import internal
from vorvel_hft.wire import messages as m

LENGTH, ENCODING, BLOCK_LENGTH, TEMPLATE, SCHEMA, VERSION, BODY = 0, 4, 6, 8, 10, 12, 14
REF = BODY + 12
GROUP = BODY + m.MassQuote.LAYOUT.struct.size
PUNCH_HOLE = 3  # FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE

over_shared_memory = pytest.mark.parametrize("via", ["shm"])


def patched(frame, offset, format, value):
    data = bytearray(frame)
    struct.pack_into(format, data, offset, value)
    return bytes(data)


def resized(frame, size):
    return patched(frame.ljust(size, b"\0")[:size], LENGTH, ">I", size)


def bad_frames(seq):
    """Each with the reason and some words of its Logout."""

    def frame(command, **changes):
        return dataclasses.replace(command, **{"seq": seq} | changes).encode()

    order, quotes = frame(buy("x")), frame(mass_quote(BOND, SHARE))
    return [
        (b"GET / HTTP/1.1\r\n\r\n", "malformed", "encoding type is 0x2f20, not 0xeb50"),
        (patched(order, ENCODING, ">H", 0x5BE0), "malformed", "encoding type is 0x5be0"),
        (patched(order, LENGTH, ">I", 8193)[:6], "oversized", "8193 bytes is over the limit of 8192"),
        (patched(order, LENGTH, ">I", 2**32 - 1), "oversized", "4294967295 bytes"),
        (patched(order, LENGTH, ">I", 0), "malformed", "0 bytes is shorter"),
        (patched(order, LENGTH, ">I", 13), "malformed", "13 bytes is shorter"),
        (patched(order, SCHEMA, "<H", 7), "malformed", "schema id is 7"),
        (internal.CloseSession(session=1).encode(), "malformed", "schema id is 2"),
        (patched(internal.Advance().encode(), SCHEMA, "<H", 1), "malformed", "template 106"),
        (patched(order, VERSION, "<H", 2), "unsupported_version", "version 2"),
        (patched(order, TEMPLATE, "<H", 99), "malformed", "template 99"),
        (m.Done().encode(), "malformed", "template 34"),
        (login_request("BROKER2").encode(), "malformed", "template 1 "),
        (patched(order, BLOCK_LENGTH, "<H", 65535), "malformed", "block length is 65535"),
        (resized(order, len(order) - 1), "malformed", f"has {len(order) - 1} bytes"),
        (resized(order, 8192), "malformed", "has 8192 bytes"),
        (resized(m.Heartbeat().encode(), 15), "malformed", "has 15 bytes"),
        (resized(m.Logout().encode(), 15), "malformed", "has 15 bytes"),
        (frame(buy("")), "malformed", "field ref "),
        (patched(order, REF, "B", 200), "malformed", "field ref "),
        (patched(order, REF + 19, "B", 65), "malformed", "field ref "),
        (frame(buy("x"), side=2), "malformed", "field side "),
        (frame(buy("x"), validity=255), "malformed", "field validity "),
        (frame(buy("x"), flags=4), "malformed", "field flags "),
        (patched(frame(m.MassCancel()), BODY + 13, "B", 2), "malformed", "field session_only "),
        (frame(mass_quote(BOND, rfe=3)), "malformed", "field rfe "),
        (frame(mass_quote(*[BOND] * 101)), "oversized", "101 entries"),
        (resized(quotes, GROUP), "malformed", f"has {GROUP} bytes"),
        (patched(quotes, GROUP, "<H", 0), "malformed", "group's block length is 0"),
        (patched(quotes, GROUP + 2, "<H", 3), "malformed", f"has {len(quotes)} bytes"),
        (frame(request_for_quotes(*"123456789")), "oversized", "9 entries"),
        (frame(request_for_quotes("A", ref="")), "malformed", "field ref "),
        (frame(request_for_quotes("A", "B"))[:-1] + b"!", "malformed", "field member "),
        (frame(buy("x"), seq=seq + 1), "out_of_sequence", f"seq {seq + 1}, but the next is {seq}"),
        (frame(buy("x"), seq=seq - 1), "out_of_sequence", f"seq {seq - 1}, but the next is {seq}"),
    ]


def assert_trades_on(member):
    assert briefly(member.ask(buy("b", instrument=SHARE), cancel("b", SHARE))) == [
        "accepted b",
        "cancelled b member",
    ]


def test_a_bad_frame_gets_a_logout_with_its_cause_after_the_earlier_answers(connections):
    other = connections.log_in("BROKER2")
    for number in range(len(bad_frames(1))):
        member = connections.log_in("BROKER1")
        good = member.frame(buy("a")) + member.frame(cancel("a"))
        bad, reason, words = bad_frames(member.next_seq)[number]
        member.write(good + bad + (member.frame(buy("ignored")) if len(bad) > 6 else b""))
        heard = member.rest()
        assert briefly(heard) == ["accepted a", "cancelled a member", f"logout {reason}"], words
        assert words in heard[-1].text
        assert_trades_on(other)


def test_every_place_in_a_text_is_checked(connections):
    login = login_request("BROKER1").encode()
    for place in range(32):
        name = b"A" * place
        for text in (name + b"\x1f", name + b"\x7f", name[:-1] + b"\0A" if place else b"\x80"):
            member = connections.connect()
            member.write(patched(login, BODY, "32s", text))
            assert "field session_name " in member.rest()[0].text, text
            member.close()


def test_a_bad_first_frame_gets_a_logout_with_its_cause(connections):
    login = login_request("BROKER1").encode()
    for bad, reason, words in (
        (buy("a").encode(), "not_logged_in", "template 10"),
        (m.Heartbeat().encode(), "not_logged_in", "template 3"),
        (b"8=FIX.4.4\x019=65\x01" * 20, "malformed", "encoding type"),
        (patched(login, LENGTH, ">I", 10**6), "oversized", "1000000 bytes"),
        (patched(login, VERSION, "<H", 0), "unsupported_version", "version 0"),
        (resized(login, len(login) - 4), "malformed", "bytes, but its message"),
        (login_request("BROKER1", [0] * 65).encode(), "oversized", "65 entries"),
        (patched(login, BODY, "B", 255), "malformed", "field session_name "),
        (patched(login, BODY + 32 + 63, "B", 65), "malformed", "field password "),
        (patched(login, len(login) - 5, "B", 2), "malformed", "field cancel_on_disconnect "),
    ):
        member = connections.connect()
        member.write(bad)
        [logout] = member.rest()
        assert str(logout.reason) == reason
        assert words in logout.text


def test_frames_sent_a_byte_at_a_time_are_understood(connections):
    member, other = connections.log_in("BROKER1"), connections.log_in("BROKER2")
    for byte in member.frame(buy("a")) + member.frame(cancel("a")):
        member.write(bytes([byte]))
        other.news()  # a round trip, in which the gateway reads the byte by itself
    assert briefly(member.take(2)) == ["accepted a", "cancelled a member"]


def mutated(frame, draw):
    data = bytearray(frame)
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(data)) if draw.random() < 0.1 else draw.randrange(BODY + 7, len(data))
        edge = draw.choice([b"\0" * 8, b"\xff" * 8, b"\xff" * 7 + b"\x7f", b"\0" * 7 + b"\x80"])
        new = draw.choice([edge, draw.randbytes(1), bytes([data[at] ^ 1 << draw.randrange(8)])])
        data[at : at + len(new)] = new[: len(data) - at]
    return bytes(data)


def test_the_venue_survives_mutated_frames_and_recovers_from_their_journal(start_and_connect):
    draw, connections = random.Random(2026), start_and_connect(shards=2, idle="block")
    commands = [
        *(order(ref, instrument=id) for order in (buy, sell) for ref in "ab" for id in (BOND, RFE_ETP)),
        *(m.Modify(instrument=BOND, ref="a", qty=5), cancel("a"), quote(BOND), flagged_quote()),
        *(m.CancelQuote(instrument=BOND), mass_quote(BOND, SHARE, RFE_ETP), m.MassCancel(instrument=BOND)),
        *(m.Download(), m.InstrumentRequest(instrument=SHARE), request_for_quotes("MAKER1", "SPECIALIST1")),
        *(m.RfqAnswer(instrument=BOND), m.RfqWithdraw(instrument=BOND), m.RfqCancel(instrument=BOND)),
    ]
    reasons = set()
    for _ in range(300):
        member = connections.log_in(draw.choice(["BROKER1", "SPECIALIST1"]), via=draw.choice(["tcp", "shm"]))
        frames = [member.frame(draw.choice(commands)) for _ in range(8)]
        member.write(b"".join(mutated(one, draw) if draw.random() < 0.5 else one for one in frames))
        member.write(m.Logout().encode() + bytes(8192))  # enough to complete a frame that became longer
        reasons.add(member.rest()[-1].reason)
        member.close()
    assert len(reasons) >= 4
    before = connections.log_in("BROKER2")
    before.ask(buy("kept", price=95))
    before.close()
    assert (connections.venue.stop(), connections.venue.stderr) == (0, "")
    after = start_and_connect(shards=2, idle="block").log_in("BROKER2")
    assert briefly(after.ask(cancel("kept"))) == ["cancelled kept member"]


def memory_of(member):
    return mmap.mmap(member.memory_file.fileno(), layout.TOTAL_BYTES)


@over_shared_memory
@pytest.mark.parametrize("position", [-1, layout.STREAM_BYTES + 1, 2**63 - 1, -(2**63)])
def test_an_impossible_written_position_gets_a_logout(connections, position):
    member = connections.log_in("BROKER1")
    layout.put(memory_of(member), layout.MEMBER_WRITTEN, position)
    member.socket.send(b"!")
    assert briefly(member.rest()) == ["logout corrupt_memory"]


@over_shared_memory
def test_an_impossible_taken_position_ends_the_session_and_cancels_its_orders(connections):
    member = connections.log_in("BROKER1", cancel_on_disconnect=True)
    member.ask(buy("a"))
    layout.put(memory_of(member), layout.MEMBER_TAKEN, 2**62)
    member.send(*[cancel("none")] * 4000)  # the venue looks when it needs the room
    colleague = connections.log_in("BROKER1.2")
    wait_until(lambda: "duplicate_id" not in briefly(colleague.ask(buy("a")))[0])


@over_shared_memory
def test_scribbling_over_its_memory_costs_a_member_only_its_own_session(connections):
    draw, other = random.Random(7), connections.log_in("BROKER2")
    for _ in range(60):
        member = connections.log_in("MAKER1")
        memory = memory_of(member)
        member.send(*[cancel("none")] * 50)
        for _ in range(draw.randint(1, 6)):
            start = draw.choice([draw.randrange(7) * 128, layout.TO_VENUE, draw.randrange(len(memory))])
            size = min(draw.choice([1, 2, 8, 1000, len(memory)]), len(memory) - start)
            memory[start : start + size] = draw.randbytes(size)
            with contextlib.suppress(ConnectionError):
                member.socket.send(draw.randbytes(3))
            assert_trades_on(other)
        member.close()


@over_shared_memory
def test_a_member_cannot_resize_or_seal_its_memory_and_a_hole_in_it_harms_nobody(connections):
    member, other = connections.log_in("BROKER1"), connections.log_in("BROKER2")
    fd = member.memory_file.fileno()
    for attempt in (
        lambda: os.ftruncate(fd, 0),
        lambda: os.ftruncate(fd, 2 * layout.TOTAL_BYTES),
        lambda: fcntl.fcntl(fd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_WRITE),
    ):
        with pytest.raises(PermissionError):
            attempt()
    assert_trades_on(member)
    assert (
        ctypes.CDLL(None).fallocate(fd, PUNCH_HOLE, ctypes.c_long(0), ctypes.c_long(layout.TOTAL_BYTES)) == 0
    )
    member.socket.send(b"!")
    while member.socket.recv(100):
        pass
    assert_trades_on(other)
