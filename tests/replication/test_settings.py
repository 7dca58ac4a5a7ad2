"""A configuration that cannot make a pair is refused, with the key and the mend."""

import pytest

from tests.support.small_venue import write_config
from vorvel_hft.errors import UserError
from vorvel_hft.venue.config import load_config

AERON = {"name": "a", "channel": "aeron:udp?endpoint=127.0.0.1:40100"}
STANDBY = {"first_role": "primary", "peer": {"name": "b", "channel": "aeron:udp?endpoint=127.0.0.1:40101"}}


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"durability": {"level": "replica"}}, "durability.level.*needs a standby"),
        ({"standby": STANDBY}, r"standby.*needs an \[aeron\] table"),
        ({"standby": STANDBY, "aeron": AERON | {"name": "b"}}, "standby.peer.name"),
        ({"standby": STANDBY, "aeron": {"name": "a"}}, "standby.peer.channel.*UDP"),
        (
            {"standby": STANDBY, "aeron": AERON | {"channel": STANDBY["peer"]["channel"] + "|ttl=2"}},
            "standby.peer.channel.*another host has this endpoint",
        ),
        ({"standby": STANDBY | {"first_role": "spare"}, "aeron": AERON}, "standby.first_role"),
        ({"standby": STANDBY | {"lease_ms": 1}, "aeron": AERON}, "standby.lease_ms"),
    ],
)
def test_a_faulty_pair_is_refused(folder, tables, cause):
    with pytest.raises(UserError, match=cause):
        load_config(write_config(folder, **tables))
