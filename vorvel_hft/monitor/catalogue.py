"""Every metric, once. The build turns this into slot numbers for Cython, so it imports no sibling."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

# A histogram's slots are its buckets, one more for everything beyond them, and the sum in nanoseconds.
BUCKET_FIRST_NS = 250
BUCKETS = 24
BUCKET_BOUNDS_NS = [BUCKET_FIRST_NS << power for power in range(BUCKETS)]
HISTOGRAM_SLOTS = BUCKETS + 2
TIMERS = ["gtt", "rfe", "halt", "phase", "dynamic_price", "rfq"]
ALERTS = [
    "otr_number", "otr_volume", "rapid_orders", "split_orders", "stress", "repeated_halts", "self_trade",
    "outside_price",
]  # fmt: skip
OBLIGATION_STATES = ["met", "reachable", "missed"]
OWN_LABELS = {"ObligationState": OBLIGATION_STATES, "Timer": TIMERS, "Alert": ALERTS}

Labels = Mapping[str, Sequence[str]]


class Metric(NamedTuple):
    agent: str  # its kind, which is also the label that tells agents apart
    name: str
    kind: str  # counter, gauge or histogram (in seconds)
    help: str
    label: str = ""
    values: str = ""  # the schema's enum, or one of OWN_LABELS, that gives the label its values
    unit: str = ""  # "seconds" for nanoseconds, or "age" for a time that is shown as the seconds since

    @property
    def width(self) -> int:
        return HISTOGRAM_SLOTS if self.kind == "histogram" else 1

    def label_values(self, labels: Labels) -> Sequence[str]:
        return OWN_LABELS.get(self.values) or labels[self.values] if self.values else [""]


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
    Metric("shard", "ring_bytes", "gauge", "Commands waiting in its rings, as of its last duty cycle."),
    Metric("shard", "journal_sync", "histogram", "One sync of the journal."),
    Metric("shard", "journal_lag_bytes", "gauge", "Journalled, and not yet as durable as the level asks."),
    Metric(
        "shard", "storage_failed", "gauge", "1 once a write or a sync has failed, and it accepts nothing."
    ),
    Metric("shard", "snapshots", "counter", "Snapshots written."),
    Metric("shard", "snapshot_failures", "counter", "Snapshots that could not be written."),
    Metric(
        "shard", "replay_bytes", "gauge", "The journal since the last snapshot, which a restart would replay."
    ),
    Metric("gateway", "throttled_commands", "counter", "Commands marked as over their session's rate."),
    Metric("gateway", "full_windows", "counter", "Times that a session's window filled."),
    Metric("gateway", "failed_logins", "counter", "Logins refused for their credentials or their address."),
    Metric("gateway", "fix_sessions", "gauge", "FIX sessions logged on."),
    Metric("gateway", "fix_received_messages", "counter", "FIX messages taken."),
    Metric("gateway", "fix_sent_messages", "counter", "FIX messages sent, resends included."),
    Metric("gateway", "fix_rejects", "counter", "Session and business rejects sent."),
    Metric("gateway", "fix_storage_failed", "gauge", "1 once a write or a sync of its FIX log has failed."),
    Metric("process", "heartbeat", "gauge", "Since its duty cycle was last seen to return.", unit="age"),
    Metric("process", "duty_cycle", "histogram", "One duty cycle that had work."),
    Metric(
        "process",
        "longest_duty_cycle",
        "gauge",
        "The longest duty cycle of the last 30 to 60 seconds.",
        unit="seconds",
    ),
    Metric("process", "damaged_reads", "counter", "Reads of the logs that met damage."),
    Metric("process", "restarts", "counter", "Times that it was started again after it died."),
    Metric("link", "connected", "gauge", "1 while the other host answers."),
    Metric("link", "lag_bytes", "gauge", "Of logs, what the other host has yet to confirm."),
    Metric("link", "back_pressures", "counter", "Offers that Aeron pushed back."),
    Metric("link", "lost_images", "counter", "Images that went away."),
    Metric("link", "gap_fills", "counter", "Times that a gap was filled from the log."),
    Metric("driver", "errors", "counter", "Errors that the media driver has logged."),
    Metric("driver", "retransmits", "counter", "Retransmits sent by the media driver."),
    Metric("driver", "naks", "counter", "Negative acknowledgements sent by the media driver."),
    Metric("venue", "epoch", "gauge", "The epoch, which rises with each promotion."),
    Metric("venue", "primary", "gauge", "1 on a primary, 0 on a standby or a host of gateways."),
    Metric("venue", "degraded", "gauge", "1 while it runs below its configured durability level."),
    Metric("venue", "standby_following", "gauge", "1 on both hosts while the standby takes the journals."),
    Metric("venue", "standby_lag_bytes", "gauge", "Of the journals, what the standby does not have yet."),
    Metric(
        "venue",
        "standby_checks",
        "counter",
        "Times that the standby's state was found equal to the primary's.",
    ),
    Metric("venue", "standby_mismatches", "counter", "Times that it was not."),
    Metric("venue", "damaged_searches", "counter", "The operator's searches of the logs that met damage."),
    Metric("venue", "disk_free_bytes", "gauge", "Free space on the data folder's disk."),
    Metric("venue", "disk_bytes", "gauge", "The size of that disk."),
    Metric("feed", "published_messages", "counter", "Messages published."),
    Metric("feed", "behind_bytes", "gauge", "Of the journals, what it has yet to publish."),
    Metric("feed", "delay", "histogram", "From a command's receipt until its market data is published."),
    Metric("feed", "subscribers", "gauge", "Subscribers over TCP."),
    Metric(
        "feed", "slow_subscribers", "counter", "Subscribers that were conflated or dropped for being slow."
    ),
    Metric("supervision", "events", "counter", "Events followed."),
    Metric("supervision", "backlog_bytes", "gauge", "Of the event logs, what it has yet to follow."),
    Metric("supervision", "alerts", "counter", "Alerts raised.", "kind", "Alert"),
    Metric("supervision", "open_alerts", "gauge", "Alerts that nobody has acknowledged.", "kind", "Alert"),
    Metric(
        "member",
        "obligations",
        "gauge",
        "Today's quoting obligations: those that have reached 50%, still can, or no longer can.",
        "standing",
        "ObligationState",
    ),
    Metric("web", "streams", "gauge", "Pages with a live stream."),
    Metric("web", "requests", "counter", "Requests answered."),
    Metric("process", "descriptor_refusals", "counter", "Connections refused at the limit on open files."),
    Metric(
        "shard", "out_of_descriptors", "gauge", "1 if its storage failed because no file could be opened."
    ),
    Metric("supervision", "rebuilds", "counter", "Times that the database was set aside and made again."),
    Metric("shard", "behaviour_version", "gauge", "The version of the rules that it follows."),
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
