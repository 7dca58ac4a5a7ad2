"""A snapshot's records, as if its hash were right. An engine refuses them, or is sound and can go on."""

from tests.fuzz.stories import STORIES, told
from tests.support.bare_engine import START, new_engine
from vorvel_hft.market._engine import BadSnapshot
from vorvel_hft.wire.internal import Advance
from vorvel_hft.wire.messages import Download, MassCancel

EXTENSIONS = ["vorvel_hft.market._engine"]

ORDERS_MAX = 500  # a small engine is quicker to make


def seeds():
    found = [told(story[:count])[0].engine.snapshot() for story in STORIES for count in (3, 6)]
    for data in found:  # a seed that is refused tests nothing
        new_engine(orders_max=ORDERS_MAX).restore([data])
    return found


def run(data, folder):
    engine = new_engine(orders_max=ORDERS_MAX)
    try:
        engine.restore([data])
    except BadSnapshot:
        return
    engine.check()
    time = max(engine.time, START)
    for session in (1, 2, 3, 4):
        for command in (Download(seq=1000), MassCancel(seq=1001)):
            engine.execute(command.encode(), time, session)
        engine.execute(Advance(budget=1000).encode(), time)
    engine.snapshot()
