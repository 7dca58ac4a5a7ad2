"""Writes Grafana's dashboards: python -m codegen.dashboards"""

from collections.abc import Sequence
from pathlib import Path

from grafana_foundation_sdk.builders import dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import BigValueColorMode, DataSourceRef
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    DashboardLinkType,
    Threshold,
    ThresholdsMode,
    VariableRefresh,
)

FOLDER = Path(__file__).parent.parent / "configs" / "grafana" / "dashboards"
SOURCE = DataSourceRef(type_val="prometheus", uid="prometheus")
HOST = 'instance=~"$instance"'

Panel = stat.Panel | timeseries.Panel


def now(name: str, selector: str = "") -> str:
    return f"vorvel_{name}{{{HOST}{selector}}}"


def rate(name: str, selector: str = "") -> str:
    return f"rate({now(name, selector)}[$__rate_interval])"


def leading(query: str) -> str:
    """A standby's shards count all that the primary's do, which would double a sum over the hosts."""
    return f"({query} and on (instance) vorvel_venue_primary == 1)"


def market_rate(name: str) -> str:
    return leading(rate(name))


def or_zero(query: str) -> str:
    """For a part that a venue may run without."""
    return f"sum({query}) or 0 * sum({now('venue_epoch')})"


def tile(title: str, query: str, unit: str = "none", *, red_from: float | None = None) -> stat.Panel:
    steps = [Threshold(None, "blue" if red_from is None else "green")]
    steps += [] if red_from is None else [Threshold(red_from, "red")]
    return (
        stat.Panel()
        .title(title)
        .datasource(SOURCE)
        .with_target(prometheus.Dataquery().expr(query).instant().ref_id("A"))
        .thresholds(dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps))
        .color_mode(BigValueColorMode.BACKGROUND)
        .unit(unit)
        .span(4)
        .height(4)
    )


def chart(title: str, unit: str, queries: dict[str, str], description: str = "") -> timeseries.Panel:
    """The queries are by their legends."""
    panel = timeseries.Panel().title(title).description(description).datasource(SOURCE)
    for number, (legend, query) in enumerate(queries.items()):
        panel.with_target(prometheus.Dataquery().expr(query).legend_format(legend).ref_id(chr(65 + number)))
    return panel.unit(unit).min(0).span(8).height(8)


def quantiles(title: str, name: str, by: str, description: str) -> timeseries.Panel:
    rates = (market_rate if name.startswith("shard_") else rate)(f"{name}_seconds_bucket")
    buckets = f"sum by (le, {by}) ({rates})"
    shares = {"p50": 0.5, "p99": 0.99, "p99.9": 0.999}
    queries = {f"{{{{{by}}}}} {p}": f"histogram_quantile({share}, {buckets})" for p, share in shares.items()}
    return chart(title, "s", queries, description)


def by(label: str, query: str) -> dict[str, str]:
    return {f"{{{{{label}}}}}": f"sum by ({label}) ({query})"}


def health() -> dict[str, Sequence[Panel]]:
    heartbeat, free = now("process_heartbeat_age_seconds"), now("venue_disk_free_bytes")
    pool = f"{now('shard_pool_entries')} / {now('shard_pool_entries_max')}"
    paired = now("link_connected", ',link="pair"')
    astray = f"1 - {now('venue_standby_following')} and on (instance) {paired}"
    aeron = {kind: or_zero(rate(f"driver_{kind}_total")) for kind in ("errors", "retransmits", "naks")}
    return {
        "At a glance": [
            tile("Hosts down", f'sum(1 - up{{job="vorvel",{HOST}}})', red_from=1),
            tile("Oldest heartbeat", f"max({heartbeat})", "s", red_from=3),
            tile("Shards that cannot write", f"sum({now('shard_storage_failed')})", red_from=1),
            tile("Below the durability level", f"sum({now('venue_degraded')})", red_from=1),
            tile(
                "Fullest disk", f"max(1 - {free} / {now('venue_disk_bytes')})", "percentunit", red_from=0.95
            ),
            tile("Fullest order pool", f"max({pool})", "percentunit", red_from=0.8),
            tile("Primaries", f"sum({now('venue_primary')})"),
            tile("Links down", or_zero(f"1 - {now('link_connected')}"), red_from=1),
            tile("Hosts of a pair that is not following", or_zero(astray), red_from=1),
        ],
        "Traffic": [
            chart("Commands", "ops", by("shard", market_rate("shard_commands_total"))),
            chart("Rejects", "ops", by("shard", market_rate("shard_rejects_total"))),
            chart("Sessions", "none", by("gateway", now("gateway_sessions"))),
            chart("Throttled commands", "ops", by("gateway", rate("gateway_throttled_commands_total"))),
            chart("Failed logins", "ops", by("gateway", rate("gateway_failed_logins_total"))),
            chart("Waiting in the rings", "bytes", by("shard", now("shard_ring_bytes"))),
        ],
        "Processes": [
            chart("Heartbeat age", "s", {"{{process}}": heartbeat}),
            chart("Restarts", "none", by("process", now("process_restarts_total"))),
            chart("Order pool", "percentunit", {"{{shard}}": pool}),
        ],
        "Durability": [
            chart("Free disk", "bytes", {"{{instance}}": free}),
            chart("Journalled, not yet durable", "bytes", by("shard", now("shard_journal_lag_bytes"))),
            chart("Journal since the last snapshot", "bytes", by("shard", now("shard_replay_bytes"))),
            chart("Standby lag", "bytes", by("instance", now("venue_standby_lag_bytes"))),
            chart("Aeron", "ops", aeron, "Zero on a venue without Aeron."),
            chart(
                "Followers' lag",
                "bytes",
                {"feed": now("feed_behind_bytes"), "supervision": now("supervision_backlog_bytes")},
            ),
        ],
    }


def latency() -> dict[str, Sequence[Panel]]:
    return {
        "From a command's receipt": [
            quantiles("To its events", "shard_command_latency", "shard", "Ring, journal and matching."),
            quantiles("To its answer", "gateway_answer_latency", "gateway", "Until the session has it."),
            quantiles("To its market data", "feed_delay", "feed", "Until the feed has published it."),
        ],
        "What holds it up": [
            quantiles("Duty cycles", "process_duty_cycle", "process", "Those that had work."),
            chart("Longest duty cycle", "s", {"{{process}}": now("process_longest_duty_cycle_seconds")}),
            quantiles("Journal sync", "shard_journal_sync", "shard", "Answers wait for it at level disk."),
            quantiles(
                "Timer lateness", "shard_timer_lateness", "timer", "From due until the events are out."
            ),
            chart("Windows that filled", "ops", by("gateway", rate("gateway_full_windows_total"))),
            chart("Reports sent", "ops", by("gateway", rate("gateway_sent_reports_total"))),
        ],
    }


def market() -> dict[str, Sequence[Panel]]:
    def total(name: str, selector: str = "") -> str:
        return "sum" + leading(f"increase({now(name, selector)}[$__range])")

    timeouts = total("shard_rfe_phases_total", ',outcome="timeout"')
    return {
        "In the time shown": [
            tile("Trades", total("shard_trades_total"), "short"),
            tile("Halts", total("shard_halts_total"), "short"),
            tile("RFE phases", total("shard_rfe_phases_total"), "short"),
            tile(
                "RFE timeouts", f"{timeouts} / {total('shard_rfe_phases_total')}", "percentunit", red_from=0.2
            ),
            tile("Resting orders", "sum" + leading(now("shard_pool_entries")), "short"),
            tile("Open alerts", f"sum({now('supervision_open_alerts')})", red_from=1),
        ],
        "Market": [
            chart("Trades", "ops", by("shard", market_rate("shard_trades_total"))),
            chart("Halts", "ops", by("shard", market_rate("shard_halts_total"))),
            chart("Rejects by reason", "ops", by("reason", f"{market_rate('shard_rejects_total')} > 0")),
        ],
        "Request for Execution, and supervision": [
            chart("Outcomes", "ops", by("outcome", market_rate("shard_rfe_phases_total"))),
            quantiles("Specialists' response", "shard_rfe_response", "shard", "They have 600 ms."),
            chart("Alerts raised", "none", by("kind", now("supervision_alerts_total"))),
        ],
    }


def build(name: str, title: str, rows: dict[str, Sequence[Panel]]) -> str:
    hosts = dashboard.QueryVariable("instance").label("Host").datasource(SOURCE).multi(True).include_all(True)
    hosts.query('label_values(up{job="vorvel"}, instance)').refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
    others = dashboard.DashboardLink("Vorvel HFT").type(DashboardLinkType.DASHBOARDS).tags(["vorvel"])
    board = dashboard.Dashboard(f"Vorvel HFT: {title}").uid(f"vorvel-{name}").tags(["vorvel"])
    board.refresh("5s").time("now-15m", "now").timezone("Europe/Rome").tooltip(DashboardCursorSync.CROSSHAIR)
    board.with_variable(hosts).links([others.keep_time(True).include_vars(True)])
    for heading, panels in rows.items():
        board.with_row(dashboard.Row(heading))
        for panel in panels:
            board.with_panel(panel)
    return JSONEncoder(sort_keys=True, indent=1).encode(board.build()) + "\n"


def dashboards() -> dict[str, str]:
    """By the name of its file."""
    boards = {"health": ("venue health", health()), "latency": ("latency", latency())}
    boards["market"] = ("market and RFE", market())
    return {f"{name}.json": build(name, *board) for name, board in boards.items()}


if __name__ == "__main__":
    for file_name, text in dashboards().items():
        (FOLDER / file_name).write_text(text)
