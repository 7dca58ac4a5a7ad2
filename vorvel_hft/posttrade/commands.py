"""Finds the command behind a report, for what only the journal says: a refused order's terms, say."""

from collections import OrderedDict
from typing import Any

from vorvel_hft.reference.calendar import SECOND_NS
from vorvel_hft.surveillance.report_data import Logged, ReportData, Selection

_SLACK_NS = SECOND_NS  # by which reports of different instruments may be out of time order


class Commands:
    """The journals are read once, and only as far as the last report that is asked about."""

    def __init__(self, data: ReportData, selection: Selection) -> None:
        self._coming = data.commands(selection)
        self._recent: OrderedDict[tuple[int, int, int], Logged] = OrderedDict()
        self._time = 0

    def cause_of(self, report: Logged) -> Any:
        """None if that part of the journal is no longer kept."""
        key, recent = (report.shard, report.session, report.message.command_seq), self._recent
        while recent and next(iter(recent.values())).time < report.time - _SLACK_NS:
            recent.popitem(last=False)
        while key not in recent and self._time <= report.time and (one := next(self._coming, None)):
            self._time = one.time
            if one.time >= report.time - _SLACK_NS:
                recent.setdefault((one.shard, one.session, getattr(one.message, "seq", 0)), one)
        return recent[key].message if key in recent else None
