"""The records of a journal's block, for Python."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from vorvel_hft.wire.codec import HEADER_BYTES, CodecError, frame_length

ENVELOPE = struct.Struct("<qHHI")  # time, size, session, marks
_TEMPLATE = struct.Struct("<8xH")


class Record(NamedTuple):
    offset: int  # in the payload
    time: int
    session: int
    marks: int
    frame: bytes

    @property
    def template(self) -> int:
        return template_of(self.frame)


def template_of(frame: bytes) -> int:
    return int(_TEMPLATE.unpack_from(frame)[0])


def records_in(payload: bytes) -> Iterator[Record]:
    """Raises CodecError if it is anything but whole records."""
    offset = 0
    while offset < len(payload):
        start = offset + ENVELOPE.size
        length = frame_length(payload, start) if len(payload) >= start + HEADER_BYTES else None
        if length is None:
            raise CodecError("the block ends within a command")
        time, size, session, marks = ENVELOPE.unpack_from(payload, offset)
        if size != ENVELOPE.size + length + -length % 8:
            raise CodecError(f"a record of {size} bytes cannot hold a frame of {length}")
        yield Record(offset, time, session, marks, payload[start : start + length])
        offset += size
