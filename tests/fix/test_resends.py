"""Resends, which the background reader fetches from the FIX log, and damage to that log."""

import os
import random

from tests.support.fix_member import values
from tests.support.shorthand import BROKER1, BROKER2
from tests.support.stepped_fix import SteppedFix, churn, order
from tests.support.stepped_venue import SEGMENT_BYTES

_HEADER_TAGS = (9, 10, 43, 52, 122)


def bodies(messages):
    """The ExecutionReports by MsgSeqNum, without what a resend changes."""
    return {
        one[34]: {tag: value for tag, value in one.items() if tag not in _HEADER_TAGS}
        for one in messages
        if one[35] == "8"
    }


def test_a_resend_that_waits_for_the_disk_holds_up_no_other_session_and_can_be_abandoned(tmp_path):
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        slow, other = stepped.log_on(BROKER1), stepped.log_on(BROKER2)
        for member in (slow, other):
            churn(member, member.name, 300)
        stepped.agents.remove(stepped.reader)
        slow.send("2", "7=1|16=0")
        other.send("D", order("meanwhile"))
        assert (slow.read(), [one[11] for one in other.read()]) == ([], ["meanwhile"])
        other.send("2", "7=600|16=0")
        stepped.agents.append(stepped.reader)
        assert [one[34] for one in other.read()] == ["600", "601", "602"]
        assert [int(one[34]) for one in slow.read()] == list(range(1, 602))

        stepped.agents.remove(stepped.reader)
        slow.send("2", "7=2|16=0")
        slow.read()
        slow.drop()
        stepped.agents.append(stepped.reader)
        again = stepped.log_on(BROKER1, more="|141=Y")
        again.send("D", order("after the reset"))
        again.read()
        again.send("2", "7=2|16=0")
        assert [values(one, "34 11") for one in again.read()] == ["2 after the reset"]


def test_wherever_the_log_is_damaged_a_resend_gives_no_wrong_message_and_the_place_is_named(tmp_path):
    def resent():
        broker.send("2", "7=2|16=601")
        return broker.read()

    chance, gaps = random.Random(1), 0
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        broker = stepped.log_on(BROKER1)
        churn(broker, "c", 300)
        sent, end = bodies(resent()), stepped.log.log.committed
        stepped.gateway_log.close()
    assert len(sent) == 600
    stepped = SteppedFix(tmp_path)  # so that only the files have those messages
    with stepped.sockets:
        broker = stepped.log_on(BROKER1, broker.next_out)
        for _ in range(8):
            index, offset = divmod(chance.randrange(end - 512), SEGMENT_BYTES)
            whole = (path := stepped.log.segments.path(index)).read_bytes()
            with path.open("r+b", buffering=0) as file:
                damage = chance.choice([bytes(512), chance.randbytes(1), chance.randbytes(512)])
                os.pwrite(file.fileno(), damage[: SEGMENT_BYTES - offset], offset)
                stepped.damage.clear()
                got = resent()
                file.write(whole)
            assert bodies(got).items() <= sent.items()
            gaps += (has_gap := len(bodies(got)) < len(sent))
            assert (got[-1][35] == "B", bool(stepped.damage)) == (has_gap, has_gap)
            assert all(f"{path}, offset" in str(error) for error in stepped.damage)
        assert (gaps > 0, bodies(resent())) == (True, sent)
