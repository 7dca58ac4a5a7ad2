"""The capacity and short codes of a request for quotes and of its answers, which only the journal has."""

import msgspec

from vorvel_hft.storage._storage import SegmentGone
from vorvel_hft.surveillance._accumulator import Stream
from vorvel_hft.surveillance.logs import Logs
from vorvel_hft.wire import messages
from vorvel_hft.wire.codec import decode
from vorvel_hft.wire.messages import Capacity, ReportFlags, RfqAnswerReport, RfqReport, RfqStatus

Origin = tuple[int, int, int, int, int]  # capacity, flags, and the three short codes


class OpenRfq(msgspec.Struct, array_like=True):
    origins: dict[int, Origin] = {}  # by member


class Rfqs:
    def __init__(self, logs: Logs) -> None:
        self.open: dict[int, OpenRfq] = {}
        self._logs = logs
        self._journals: dict[int, Stream] = {}

    def take(
        self, shard: int, report: RfqReport | RfqAnswerReport, member: int, is_provider: bool
    ) -> dict[int, Origin]:
        """If it ends its request with a trade, the origins by member."""
        if isinstance(report, RfqReport) and not report.asked and report.status != RfqStatus.OPEN:
            ended = self.open.pop(report.rfq_id, OpenRfq())
            return ended.origins if report.status == RfqStatus.TRADED else {}
        command = self._command(shard, report) if report.report_flags & ReportFlags.ANSWER else None
        if isinstance(command, messages.RfqRequest | messages.RfqAnswer):
            capacity = Capacity.OWN_ACCOUNT
            if isinstance(command, messages.RfqRequest) and not is_provider:
                capacity = command.capacity
            codes = command.client_code, command.decision_code, command.executor_code
            self.open.setdefault(report.rfq_id, OpenRfq()).origins[member] = capacity, command.flags, *codes
        return {}

    def _command(self, shard: int, report: RfqReport | RfqAnswerReport) -> object:
        """Answers come in the journal's order, so it is read once, and only as far as the last request."""
        try:
            if shard not in self._journals:
                journal = self._logs.open(shard, "journal")
                self._journals[shard] = Stream(journal, journal.position_before(report.time), shard)
            frame = self._journals[shard].find_command(report.session, report.command_seq, report.time)
        except SegmentGone:  # that part of the journal is no longer kept
            self._journals.pop(shard, None)
            return None
        return decode(frame, messages.TEMPLATES) if frame else None
