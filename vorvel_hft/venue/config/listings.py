"""Every instrument's ISIN and segment, for the FIX gateways, in the order of their ids.

It is one string, since a trading thread decodes it at each change and there can be 200,000 of them.
"""

from collections.abc import Iterable, Iterator

from vorvel_hft.reference.instrument import ISIN_LENGTH_MAX
from vorvel_hft.wire.messages import Segment

_WIDTH = ISIN_LENGTH_MAX + 1  # an ISIN, padded since the admin socket takes a shorter one, and a digit


def pack_listings(keys: Iterable[tuple[str, str]]) -> str:
    return "".join(f"{isin:{ISIN_LENGTH_MAX}}{Segment[segment.upper()].value}" for isin, segment in keys)


def unpack_listings(listings: str, after_id: int) -> Iterator[tuple[int, str, int]]:
    for id in range(after_id + 1, len(listings) // _WIDTH + 1):
        entry = listings[(id - 1) * _WIDTH : id * _WIDTH]
        yield id, entry[:-1].rstrip(), int(entry[-1])
