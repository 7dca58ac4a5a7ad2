"""Makes the control loop of a running venue from its configuration and its registry."""

from collections.abc import Callable

import msgspec

from vorvel_hft.reference import Member
from vorvel_hft.reference.control import Channel, Control, Roster, Seat
from vorvel_hft.venue.registry import MemberEntry, Registry
from vorvel_hft.venue.settings import Config


def make_control(config: Config, registry: Registry, open_channel: Callable[[int], Channel]) -> Control:
    ids = registry.instrument_ids()
    seats = {member.member: Seat(member, member.orders_max) for member in config.members}
    roster = Roster(
        source=str(config.path),
        settings=config.market,
        shards=registry.shards,
        members=[seats.get(entry.member) or _vacated(entry) for entry in registry.members],
        sessions=[session.member for session in registry.sessions],
        instruments={ids[instrument.key]: instrument for instrument in config.instruments},
        rate=config.reference.rate,
    )
    return Control(roster, open_channel)


def _vacated(entry: MemberEntry) -> Seat:
    """A member that left the configuration keeps its number, with no share of the pool."""
    return Seat(msgspec.convert({"member": entry.member, "role": entry.role}, Member), orders_max=0)
