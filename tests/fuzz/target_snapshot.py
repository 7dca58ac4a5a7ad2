"""A snapshot's records, as if its hash were right. An engine refuses them, or is sound and can go on."""

from tests.fuzz.stories import STORIES, told
from tests.market.driver import START, new_engine
from vorvel_hft.market._engine import BadSnapshot
from vorvel_hft.wire.internal import Advance
from vorvel_hft.wire.messages import Download, MassCancel

EXTENSIONS = ["vorvel_hft.market._engine"]


def seeds():
    return [told(story[:count])[0].engine.snapshot() for story in STORIES for count in (3, 6)]


def run(data, folder):
    engine = new_engine(orders_max=20_000)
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
