"""A test's FIX sessions on a real venue. Session X.2 is the second of member X, and X.copy its drop copy."""

import msgspec

from tests.support.connections import Connections
from tests.support.fix_member import FixMember, new_id, now
from tests.support.segments_venue import BOND_ON_RFQ, MEMBERS, SHARE_IN_AUCTION
from tests.support.small_venue import INSTRUMENTS
from vorvel_hft.admin import client


def fix_tables(fix=None, **tables):
    """For tests.support.write_config."""
    codes = [member["member"] for member in MEMBERS]
    sessions = [{"name": code + suffix, "member": code} for code in codes for suffix in ("", ".2")]
    return {
        "gateways": [{"name": "main", "fix": {"port": 0, "ids_max": 4096} | (fix or {})}],
        "members": MEMBERS,
        "sessions": sessions
        + [{"name": f"{code}.copy", "member": code, "drop_copy": True} for code in codes],
        "instruments": [*INSTRUMENTS, BOND_ON_RFQ, SHARE_IN_AUCTION],
        "market": {"equity_rfe_timeout_ms": 3_600_000, "certificate_rfe_timeout_ms": 50},
    } | tables


def operate(venue, op, **fields):
    reply = client.ask(venue.endpoints.admin, {"op": op, "why": "a test", **fields})
    assert reply.status == "done", reply.error
    return msgspec.json.decode(reply.answer)


class FixConnections(Connections):
    @property
    def address(self):
        return self.venue.endpoints.gateways[0].fix

    def connect(self, name):
        self.members.append(member := FixMember(name))
        member.connect(self.address)
        return member

    def log_on(self, name, more="", **options):
        """With both sequences starting again."""
        self.members.append(member := FixMember(name))
        assert member.log_on(self.address, f"|141=Y{more}", **options)[35] == "A"
        return member

    def clear(self):
        names = {member.name for member in self.members if member.next_in > 1 and ".copy" not in member.name}
        self.close()
        cleaners = [self.log_on(name) for name in sorted(names)]
        for cleaner in cleaners:
            cleaner.send("q", f"11={new_id()}|530=7|60={now()}")
            cleaner.send("Z", "117=clear|298=4")
            cleaner.until(lambda got: got.get(117) == "clear")
        for cleaner in cleaners:
            cleaner.log_out()
