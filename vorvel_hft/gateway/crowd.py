"""Which connection gives way when too many have yet to log in."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import TypeVar

from vorvel_hft.gateway.peer import Peer

_Waiting = TypeVar("_Waiting")


def first_to_go(waiting: Mapping[_Waiting, Peer], is_busy: Callable[[_Waiting], bool]) -> _Waiting:
    """Of the sources that hold the most places: the oldest that is silent, or else the newest.

    So holding sockets open keeps nobody else out. The mapping has the oldest first.
    """
    places = Counter(peer.source for peer in waiting.values())
    most = max(places.values())
    crowd = [one for one, peer in waiting.items() if places[peer.source] == most]
    return next((one for one in crowd if not is_busy(one)), crowd[-1])
