"""What the demo prints at its end, in plain ASCII: one `name: value` to a line."""

from vorvel_hft.client import RfeOutcome
from vorvel_hft.demo import latency
from vorvel_hft.demo.auction import Auction
from vorvel_hft.demo.simulation import Simulation


def summary(simulation: Simulation, seconds: float) -> str:
    tape, venue = simulation.tape, simulation.venue_latency
    frozen, members = tape.auction.frozen, len(simulation.clients)
    lines = [
        f"Vorvel HFT demo: {members} members, {len(tape.listings)} instruments, {seconds:.1f} s",
        f"trades: {tape.trade_count}",
        *(f"rfe phases {outcome}: {tape.outcomes[outcome]}" for outcome in RfeOutcome),
        f"halts: {tape.halt_count}",
        f"auction indicative: {frozen.indicative_qty} at {frozen.indicative_price}",
        f"auction uncrossed: {_uncrossing(tape.auction)}",
        f"rfqs traded: {tape.negotiation.traded_count}",
        f"venue, receipt to answer: {_percentiles(venue, '<= ')}",
        *(
            f"Python round trip, {transport}: {_percentiles(round_trips.percentiles(), '')}"
            for transport, round_trips in simulation.round_trips.items()
        ),
    ]
    return "\n".join(lines)


def _uncrossing(auction: Auction) -> str:
    if not (fills := list(auction.purchases.values())):
        return "not yet"
    return f"{sum(fill.qty for fill in fills)} at {fills[0].price}, in {len(fills)} trades"


def _percentiles(found: latency.Percentiles | None, relation: str) -> str:
    if found is None:
        return "not measured"
    p50, p99 = (latency.format_duration(seconds, micro="u") for seconds in (found.p50_s, found.p99_s))
    return f"p50 {relation}{p50}, p99 {relation}{p99}"
