"""A member's end of its shared memory, with the test as the venue, going by the documented layout."""

import mmap
import os
import struct

import pytest

from tests.support import pipe_layout as layout
from tests.support.pipe_layout import STREAM_BYTES, get, put
from vorvel_hft.client._pipe import MemberPipe
from vorvel_hft.gateway._gateway import PIPE_MEMORY_BYTES, format_pipe


@pytest.fixture
def fd():
    with open(os.memfd_create("test"), "r+b") as file:
        file.truncate(layout.TOTAL_BYTES)
        yield file.fileno()


@pytest.fixture
def memory(fd):
    memory = mmap.mmap(fd, PIPE_MEMORY_BYTES)
    format_pipe(memory)
    return memory


def test_the_header_names_the_layout_and_another_version_is_refused(fd, memory):
    assert struct.unpack_from("<8sII", memory) == (b"VRVLPIPE", 1, STREAM_BYTES)
    assert len(memory) == layout.TOTAL_BYTES
    memory[8] = 2
    with pytest.raises(ConnectionError, match="not of version 1"):
        MemberPipe(fd)


def test_a_write_takes_what_fits_and_wraps(fd, memory):
    pipe = MemberPipe(fd)
    assert [pipe.write(bytes(STREAM_BYTES - 2)), pipe.write(b"")] == [STREAM_BYTES - 2, 0]
    put(memory, layout.VENUE_TAKEN, 3)
    assert [pipe.write(b"abcdefg"), pipe.write(b"fg")] == [5, 0]
    stream = memory[layout.TO_VENUE : layout.TO_MEMBER]
    assert (stream[-2:], stream[:4]) == (b"ab", b"cde\0")
    assert get(memory, layout.MEMBER_WRITTEN) == STREAM_BYTES + 3


def test_a_read_wraps(fd, memory):
    pipe = MemberPipe(fd)
    put(memory, layout.VENUE_WRITTEN, STREAM_BYTES - 2)
    assert sum(map(len, iter(pipe.read, b""))) == STREAM_BYTES - 2
    memory[-2:], memory[layout.TO_MEMBER : layout.TO_MEMBER + 3] = b"ab", b"cde"
    put(memory, layout.VENUE_WRITTEN, STREAM_BYTES + 3)
    assert [pipe.read(), get(memory, layout.MEMBER_TAKEN)] == [b"abcde", STREAM_BYTES + 3]


@pytest.mark.parametrize("position", [-1, STREAM_BYTES + 1, 2**63 - 1, -(2**63)])
def test_an_impossible_position_is_an_error(fd, memory, position):
    pipe = MemberPipe(fd)
    pipe.write(bytes(STREAM_BYTES))
    put(memory, layout.VENUE_WRITTEN, position)
    put(memory, layout.VENUE_TAKEN, position)
    for use in (pipe.read, lambda: pipe.write(b"a")):
        with pytest.raises(ConnectionError, match="impossible"):
            use()


def test_a_sleeping_venue_is_woken_once(fd, memory):
    pipe = MemberPipe(fd)
    assert not pipe.venue_needs_waking()
    put(memory, layout.VENUE_ASLEEP, 1)
    assert [pipe.venue_needs_waking(), pipe.venue_needs_waking()] == [True, False]


def test_a_member_may_sleep_only_with_nothing_to_read_and_no_room_that_it_wants(fd, memory):
    pipe = MemberPipe(fd)
    assert [pipe.prepare_to_sleep(False), get(memory, layout.MEMBER_ASLEEP)] == [True, 1]
    assert not pipe.prepare_to_sleep(True)
    pipe.write(bytes(STREAM_BYTES))
    assert pipe.prepare_to_sleep(True)
    put(memory, layout.VENUE_WRITTEN, 1)
    assert not pipe.prepare_to_sleep(False)
    assert [pipe.read(), get(memory, layout.MEMBER_ASLEEP)] == [b"\0", 0]
