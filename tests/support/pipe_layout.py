"""The layout of a member's shared memory, as docs/shared-memory.md states it."""

MEMBER_WRITTEN, MEMBER_TAKEN, MEMBER_ASLEEP = 128, 256, 384
VENUE_WRITTEN, VENUE_TAKEN, VENUE_ASLEEP = 512, 640, 768
STREAM_BYTES = 262_144
TO_VENUE, TO_MEMBER = 4096, 266_240
TOTAL_BYTES = 528_384


def get(memory, offset):
    return int.from_bytes(memory[offset : offset + 8], "little", signed=True)


def put(memory, offset, value):
    memory[offset : offset + 8] = value.to_bytes(8, "little", signed=True)
