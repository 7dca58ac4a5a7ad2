"""What must hold at the end, from what the members were told and from the last primary's logs and books."""

from collections import Counter, defaultdict

from vorvel_hft.wire import internal
from vorvel_hft.wire import messages as m


class Violation(Exception):
    """Its kind is one of lost, twice, order, balance, standby, stuck and error."""

    def __init__(self, kind, text):
        super().__init__(f"{kind}: {text}")
        self.kind = kind


def check_reports(events, members):
    """The events are each shard's whole log."""
    logged = defaultdict(list)
    for shard, some in enumerate(events):
        for report in (event for event in some if isinstance(event, m.Report) and event.session):
            logged[report.session, shard].append(report)
    for (session, shard), reports in logged.items():
        if [report.report_seq for report in reports] != list(range(1, len(reports) + 1)):
            raise Violation("order", f"shard {shard} did not number session {session}'s reports one by one")
    for life in (life for member in members for life in member.lives if not life.is_void):
        for shard, first in enumerate(life.first_positions or ()):
            _check_life(life, life.reports[shard], logged[life.number, shard][first:], first)


def _check_life(life, told, logged, first):
    for place, report in enumerate(told):
        if report.report_seq != first + place + 1:
            raise Violation("order", f"session {life.number} got {report} in place {first + place + 1}")
        if logged[place : place + 1] != [report]:
            raise Violation("lost", f"session {life.number} was told {report}, which the log does not have")
    if len(told) < len(logged):
        raise Violation("order", f"session {life.number} never got {logged[len(told)]}")


def check_commands(events):
    """No member uses an order's ref twice."""
    for shard, some in enumerate(events):
        answers = [e for e in some if isinstance(e, m.Report) and m.ReportFlags.ANSWER in e.report_flags]
        keys = [("command", answer.session, answer.command_seq) for answer in answers if answer.session]
        keys += [("order", answer.session, answer.ref) for answer in answers if _answers_an_order(answer)]
        for (what, session, name), count in Counter(keys).items():
            if count > 1:
                raise Violation(
                    "twice", f"shard {shard} applied {what} {name} of session {session} {count} times"
                )


def _answers_an_order(answer):
    if isinstance(answer, m.Reject):
        return answer.request == m.Request.NEW_ORDER
    return isinstance(answer, m.OrderReport) and answer.status in (
        m.OrderStatus.ACCEPTED,
        m.OrderStatus.STAGED,
    )


def check_quantities(events, books):
    """The books give the open quantity of each order's ref. No RFE phase is open, so none is staged."""
    traded, unaccounted = defaultdict(list), {}
    for event in (event for some in events for event in some if isinstance(event, m.Fill | m.OrderReport)):
        if m.ReportFlags.COPY in event.report_flags:
            continue
        if isinstance(event, m.Fill):
            traded[event.trade_id].append((event.side, event.qty, event.price))
            if not event.is_quote:
                unaccounted[event.ref] -= event.qty
        elif event.status == m.OrderStatus.CANCELLED:
            unaccounted[event.ref] -= event.open_qty
        elif _answers_an_order(event) and m.ReportFlags.ANSWER in event.report_flags:
            unaccounted[event.ref] = event.open_qty
    for trade_id, sides in traded.items():
        if len(sides) != 2 or sides[0][0] == sides[1][0] or sides[0][1:] != sides[1][1:]:
            raise Violation("balance", f"trade {trade_id} has the fills {sides}")
    for ref in sorted(unaccounted.keys() | books.keys()):
        if (left := unaccounted.get(ref, 0)) != (resting := books.get(ref, 0)):
            raise Violation(
                "balance", f"order {ref} has {left} left by its reports, and {resting} in the book"
            )


def check_ledger(events, entries, acknowledged):
    """The acknowledged are what the operator was told is done."""
    recorded = {entry.serial: entry.what for entry in entries}
    applied = [(e.serial, e.what) for some in events for e in some if isinstance(e, internal.Action)]
    for serial, what in (*acknowledged, *applied):
        if recorded.get(serial) != what:
            raise Violation("lost", f"the ledger lacks action {serial}, {what}")
