"""Another host's bytes, into each end of a mirror and of a bridge. They are sealed here, or few would get in.

An input is a byte that names the end, and then one message.
"""

import struct

from tests.support.aeron_endpoints import OPEN, Bridge, Mirror, command
from vorvel_hft.transport._transport import checksum

EXTENSIONS = ["vorvel_hft.aeron._aeron"]

HEAD_BYTES = 24
REQUEST = slice(HEAD_BYTES, HEAD_BYTES + 8)


def _mirror():
    mirror = Mirror(content="events")
    mirror.source.append(command(1))
    mirror.run(3)
    mirror.source.append(command(2) + command(3))
    return mirror


def _bridge():
    bridge = Bridge()
    bridge.near.offer(OPEN, 0)
    bridge.run(3)
    bridge.near.offer(command(1), 0, session=1)
    return bridge


def _in_flight(end):
    """A pair of endpoints, and a message that is on its way to that end."""
    pair = _mirror() if end < 2 else _bridge()
    pair.sender.work()
    if end % 2:
        pair.receiver.work()
    return pair, pair.ends[end % 2].in_flight


def seeds():
    return [bytes([end]) + _in_flight(end)[1][-1] for end in range(4)]


def run(data, folder):
    if len(data) < 1 + REQUEST.stop:
        return
    end, message = data[0] % 4, bytearray(data[1:])
    pair, flying = _in_flight(end)
    if end == 0:
        message[REQUEST] = flying[-1][REQUEST]  # which is drawn at random
    fixed_size = message[7]
    struct.pack_into("<I", message, 8, checksum(bytes(message[fixed_size:])))
    struct.pack_into("<I", message, 0, checksum(bytes(message[4:fixed_size])))
    flying[-1] = bytes(message)
    pair.run(12)
    if end < 2:
        assert all(payload for _, payload in pair.copy.blocks())
        assert pair.replicated <= pair.source.log.committed
    else:
        assert pair.frames()[0] == OPEN
