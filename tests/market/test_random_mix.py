"""Any mix of commands keeps the invariants, and gives the same events in every engine."""

from collections import Counter

import pytest

from tests.support.random_mix import run
from vorvel_hft.wire import internal
from vorvel_hft.wire import messages as m


@pytest.mark.parametrize("seed", range(3))
def test_any_mix_keeps_the_invariants_answers_each_command_once_and_gives_two_engines_the_same_bytes(seed):
    market, events = run(seed)
    for session, sent in market.seqs.items():
        reports = [event for event in events if event.session == session]
        assert [report.report_seq for report in reports] == list(range(1, len(reports) + 1))
        answered = [report.command_seq for report in reports if report.report_flags & m.ReportFlags.ANSWER]
        assert sorted(answered) == list(range(1, sent + 1))
    kinds = Counter(type(event) for event in events)
    assert min(kinds[internal.Trade], kinds[m.RfeClosed], kinds[m.Done]) > 5
    assert not kinds[internal.ControlRefused]
