"""A test's connections to one real venue."""

from tests.support.raw_member import RawMember
from tests.support.waiting import wait_until
from vorvel_hft.wire.messages import LoginResponse, LogoutReason


class Connections:
    """Of either protocol. It closes them all at the end."""

    def __init__(self, venue):
        self.venue = venue
        self.members = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        for member in self.members:
            member.close()


class BinaryConnections(Connections):
    def __init__(self, venue, via="tcp"):
        super().__init__(venue)
        self.via = via

    def connect(self, via=None, gateway=0):
        self.members.append(RawMember(self.venue.endpoints.gateways[gateway], via or self.via))
        return self.members[-1]

    def attempt(self, name, via=None, gateway=0, **fields):
        """Tries again until the venue has noticed the end of the session's last connection."""

        def once():
            member = self.connect(via, gateway)
            if getattr(member.log_in(name, **fields), "reason", None) != LogoutReason.ALREADY_LOGGED_IN:
                return member
            member.close()

        return wait_until(once)

    def log_in(self, name, **fields):
        member = self.attempt(name, **fields)
        assert isinstance(member.response, LoginResponse), member.response
        return member

    def resume(self, member, next_seq=None, **fields):
        member.close()
        return self.log_in(member.name, **member.resumption(next_seq) | fields)
