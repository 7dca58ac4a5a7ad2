"""Limits on failed logins, with no I/O. They bar a source, never a session, so none can lock another out."""

from collections import OrderedDict
from collections.abc import Hashable
from typing import TypeVar

REMEMBERED_MAX = 1 << 16
NAMES_PER_SOURCE = 10  # a source may fail this many times as often as it may for one name

_Value = TypeVar("_Value")


class Failures:
    """Each failure adds to a debt of time, which runs off at `failures_max` in every `period_s`."""

    def __init__(self, failures_max: int, period_s: float) -> None:
        self._failures_max = failures_max
        self._period_s = period_s
        self._owed_until: OrderedDict[Hashable, float] = OrderedDict()
        self._trusted: OrderedDict[Hashable, None] = OrderedDict()

    def wait_s(self, source: str, name: str, now_s: float) -> float:
        """How long until it may try; 0 for now. One that has logged in is not barred for its neighbours."""
        limits = self._limits(source, name)[: 1 if (source, name) in self._trusted else 2]
        until_s = max(self._owed_until.get(key, now_s) + cost_s for key, cost_s in limits)
        return max(round(until_s - self._period_s - now_s, 6), 0)

    def failed(self, source: str, name: str, now_s: float) -> None:
        for key, cost_s in self._limits(source, name):
            _remember(self._owed_until, key, max(self._owed_until.get(key, now_s), now_s) + cost_s)

    def succeeded(self, source: str, name: str) -> None:
        self._owed_until.pop((source, name), None)
        _remember(self._trusted, (source, name), None)

    def _limits(self, source: str, name: str) -> list[tuple[Hashable, float]]:
        cost_s = self._period_s / self._failures_max
        return [((source, name), cost_s), (source, cost_s / NAMES_PER_SOURCE)]


def _remember(table: OrderedDict[Hashable, _Value], key: Hashable, value: _Value) -> None:
    table[key] = value
    table.move_to_end(key)
    if len(table) > REMEMBERED_MAX:
        table.popitem(last=False)
