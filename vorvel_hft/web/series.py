"""An instrument's trade prices through the day, thinned to what a chart can show."""

import itertools
import struct
from typing import NamedTuple

POINTS_MAX = 400

_BUCKETS = POINTS_MAX // 4  # each keeps two points, so thinning frees about half of the room
_POINT = struct.Struct("<qQq")


class Point(NamedTuple):
    time: int
    trade_id: int
    price: int


class Series:
    """Trades may come in any order, twice, or after their own cancellation."""

    __slots__ = ("_cancelled", "_packed")

    def __init__(self) -> None:
        self._packed = bytearray()
        self._cancelled: set[int] = set()

    @property
    def is_full(self) -> bool:
        return len(self._packed) >= POINTS_MAX * _POINT.size

    def add(self, time: int, trade_id: int, price: int) -> None:
        self._packed += _POINT.pack(time, trade_id, price)

    def cancel(self, trade_id: int) -> None:
        self._cancelled.add(trade_id)

    def points(self, since: int) -> list[Point]:
        held = map(Point._make, sorted(set(_POINT.iter_unpack(self._packed))))
        return [point for point in held if point.time >= since and point.trade_id not in self._cancelled]

    def thin(self, since: int) -> None:
        """It keeps the first and the last, and the lowest and the highest of each stretch of time."""
        points = self.points(since)
        kept = {*points[:1], *points[-1:]}
        if points:
            first, span = points[0].time, points[-1].time - points[0].time + 1
            for _, bucket in itertools.groupby(points, lambda point: (point.time - first) * _BUCKETS // span):
                by_price = sorted(bucket, key=lambda point: point.price)
                kept.update((by_price[0], by_price[-1]))
        self._packed = bytearray(b"".join(_POINT.pack(*point) for point in kept))
