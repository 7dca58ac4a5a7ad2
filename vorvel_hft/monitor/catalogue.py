"""Every metric, once. The build turns this into slot numbers for Cython, so it imports no sibling."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

# A histogram's slots are its buckets, one more for everything beyond them, and the sum in nanoseconds.
BUCKET_FIRST_NS = 250
BUCKETS = 24
BUCKET_BOUNDS_NS = [BUCKET_FIRST_NS << power for power in range(BUCKETS)]
HISTOGRAM_SLOTS = BUCKETS + 2
TIMERS = ["gtt", "rfe", "halt", "phase", "dynamic_price", "rfq"]

Labels = Mapping[str, Sequence[str]]


class Metric(NamedTuple):
    agent: str  # shard or gateway, which is also the label that tells agents apart
    name: str
    kind: str  # counter, gauge or histogram (in seconds)
    help: str
    label: str = ""
    values: str = ""  # the schema's enum, or Timer, that gives the label its values

    @property
    def width(self) -> int:
        return HISTOGRAM_SLOTS if self.kind == "histogram" else 1

    def label_values(self, labels: Labels) -> Sequence[str]:
        return TIMERS if self.values == "Timer" else labels[self.values] if self.values else [""]


METRICS = [
    Metric("shard", "commands", "counter", "Commands journalled and applied."),
    Metric("shard", "rejects", "counter", "Commands refused.", "reason", "RejectReason"),
    Metric("shard", "trades", "counter", "Trades."),
    Metric("shard", "halts", "counter", "Circuit breakers tripped."),
    Metric("shard", "rfe_phases", "counter", "RFE phases ended.", "outcome", "RfeOutcome"),
    Metric("shard", "journal_bytes", "gauge", "The journal's committed position."),
    Metric("shard", "event_log_bytes", "gauge", "The event log's committed position."),
    Metric("shard", "pool_entries", "gauge", "Entries of the order pool in use."),
    Metric("shard", "pool_entries_max", "gauge", "The size of the order pool."),
    Metric(
        "shard", "command_latency", "histogram", "From a command's receipt until its events are readable."
    ),
    Metric("shard", "rfe_response", "histogram", "From a phase's opening to the receipt of its validation."),
    Metric(
        "shard", "timer_lateness", "histogram", "From due until its events are readable.", "timer", "Timer"
    ),
    Metric("gateway", "received_messages", "counter", "Frames taken from logged-in sessions."),
    Metric("gateway", "sent_reports", "counter", "Reports handed to sessions, replays included."),
    Metric("gateway", "logins", "counter", "Successful logins."),
    Metric("gateway", "logouts", "counter", "Connections ended by a Logout.", "reason", "LogoutReason"),
    Metric("gateway", "sessions", "gauge", "Sessions logged in."),
    Metric(
        "gateway", "answer_latency", "histogram", "From a command's receipt until its answer is handed over."
    ),
]


def slots(labels: Labels) -> Iterator[tuple[Metric, int]]:
    """Each metric with its first slot in an agent's array of counters."""
    slot = 0
    for metric in METRICS:
        yield metric, slot
        slot += metric.width * len(metric.label_values(labels))


def slot_constants(labels: Labels) -> dict[str, int]:
    constants = {f"M_{metric.name.upper()}": slot for metric, slot in slots(labels)}
    constants["COUNTER_SLOTS"] = sum(metric.width * len(metric.label_values(labels)) for metric in METRICS)
    constants |= {f"TIMER_{name.upper()}": number for number, name in enumerate(TIMERS)}
    return constants | {
        "BUCKET_FIRST_NS": BUCKET_FIRST_NS,
        "BUCKETS": BUCKETS,
        "HISTOGRAM_SLOTS": HISTOGRAM_SLOTS,
    }
