"""A real QuickFIX initiator, which validates every message against the shipped dictionary."""

import importlib.util
import os
import queue
import signal
import subprocess
import sys
import threading
from collections import Counter
from contextlib import contextmanager

import pytest

from bench.hosts import free_port
from tests.support.aeron_drivers import needs_aeron
from tests.support.fix_member import WAIT_S, checked, now, values
from tests.support.fix_sessions import fix_tables, operate
from tests.support.fix_text import split_fields
from tests.support.real_pair import Pair
from tests.support.small_venue import BOND, ETP, RFE_ETP, SHARE
from vorvel_hft.fix.dictionary import DICTIONARY_PATH

pytestmark = pytest.mark.skipif(
    not importlib.util.find_spec("quickfix"), reason="quickfix-py has no wheel for this Python"
)
SETTINGS = f"""[DEFAULT]
ConnectionType=initiator
BeginString=FIX.4.4
TargetCompID=VORVEL
HeartBtInt=30
ReconnectInterval=1
NonStopSession=Y
StartTime=00:00:00
EndTime=00:00:00
DataDictionary={DICTIONARY_PATH}
"""


class Session:
    def __init__(self, name, process):
        self.name, self._process, self.lines = name, process, queue.Queue()

    def send(self, type, body):
        print(self.name, type, body, file=self._process.stdin, flush=True)

    def order(self, id, isin, side, qty, price, more=""):
        self.send("D", f"11={id}|48={isin}|22=4|54={side}|60={now()}|38={qty}|40=2|44={price}{more}")

    def until(self, tags, wanted):
        """What comes, up to and with the first message that has these values."""
        got = []
        while not got or values(got[-1], tags) != wanted:
            if (line := self.lines.get(timeout=2 * WAIT_S)) != "logon":
                got.append(checked(split_fields(line)))
                assert got[-1][35] not in "3j", line
        return got

    def next(self, tags, wanted):
        return self.until(tags, wanted)[-1]


@contextmanager
def initiator(folder, ports, *names):
    places = [
        f"SocketConnectHost{n or ''}=127.0.0.1\nSocketConnectPort{n or ''}={p}\n" for n, p in enumerate(ports)
    ]
    path = folder / "quickfix.cfg"
    path.write_text(
        SETTINGS + "".join(places) + "".join(f"[SESSION]\nSenderCompID={name}\n" for name in names)
    )
    command = [sys.executable, "-m", "tests.fix.quickfix_initiator", path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        sessions = {name: Session(name, process) for name in names}

        def sort_lines():
            for line in process.stdout:
                name, _, text = line.rstrip("\n").partition(" ")
                sessions[name].lines.put(text)

        (sorter := threading.Thread(target=sort_lines)).start()
        try:
            assert [one.lines.get(timeout=WAIT_S) for one in sessions.values()] == ["logon"] * len(names)
            yield sessions.values()
        finally:
            process.kill()
            sorter.join()


def trade_and_quote(venue, broker, maker):
    maker.send("S", f"117=q|55={SHARE}|132=9.99|133=10.01|134=100|135=100|9004=1")
    maker.next("35 297", "AI 0")
    broker.order("a", SHARE, 1, 150, "10.01", "|453=1|448=7|447=P|452=3|1724=5")
    fill = broker.next("150 14 151 6", "F 100 50 10.01")
    maker.next("150 11", "F q")
    broker.send("G", f"41=a|11=b|55={SHARE}|54=1|60={now()}|38=120|40=2|44=10")
    broker.next("150 41 151", "5 a 20")
    operate(venue, "cancel_trade", trade_id=int(fill[880]))
    broker.next("150 14", "H 0")
    broker.send("F", f"41=never|11=c|55={SHARE}|54=1|60={now()}")
    broker.next("35 102", "9 1")
    broker.send("H", f"11=b|55={SHARE}|54=1")
    broker.next("150 39", "I 0")
    broker.send("q", f"11=d|530=7|60={now()}")
    broker.next("35 533", "r 1")
    maker.send("i", f"117=m|296=1|302=s|295=2|299=e|55={ETP}|132=49|134=5|299=f|55={ETP}|132=1|134=5")
    assert maker.next("35 297", "b 0")[296][0][295][0][1328] == "price_limit"
    maker.send("Z", "117=z|298=4")
    maker.next("35 297", "b 4")


def validate_an_rfe(broker, specialist):
    quote = f"117=q|55={RFE_ETP}|132=24.9|133=25.1|134=100|135=100"
    specialist.send("S", f"{quote}|9002=1")
    specialist.next("35 297", "AI 0")
    broker.order("e", RFE_ETP, 1, 10, "25.1")
    specialist.send("S", f"{quote}|131={specialist.next('35', 'R')[131]}")
    specialist.next("35 58", "AJ validated")
    broker.next("150 11 31", "F e 25.1")


def request_a_quote(broker, maker):
    broker.send("R", f"131=r|146=1|55={BOND}|54=1|38=2000000|453=1|448=MAKER1|447=D|452=35")
    maker.send("S", f"131={maker.next('35', 'R')[131]}|117=answer|55={BOND}|133=100.1")
    broker.send("AJ", f"693=hit|131=r|117={broker.next('35', 'S')[117]}|694=1|55={BOND}|54=1")
    broker.next("150 11 31", "F r 100.1")
    maker.next("35 694", "AJ 5")


def take_market_data(broker):
    broker.send("x", "320=all|559=4")
    broker.next("35 893 393", "y Y 7")
    broker.send("V", f"262=v|263=1|264=0|267=2|269=0|269=B|146=1|55={ETP}")
    broker.next("35 326", "f 17")
    broker.order("f", ETP, 1, 7, "49.5")
    while "0 0 49.5 7" not in [values(one, "279 269 270 271") for one in broker.next("35", "X")[268]]:
        pass


def trade_through(outage, buyer, seller, count=300):
    """The outage begins as the orders pour in. QuickFIX keeps those that it cannot send."""
    for number in range(count):
        buyer.order(f"buy{number}", BOND, 1, 1, "100")
        seller.order(f"sell{number}", BOND, 2, 1, "100")
        if number == count // 2:
            early = buyer.until("150 11", "0 buy0")
            outage()
    for session, got in (buyer, early), (seller, []):
        got += session.until("150 11", f"F {'buy' if session is buyer else 'sell'}{count - 1}")
        told = Counter(values(one, "150 11") for one in got if one.get(55) == BOND and one[11][0] in "bs")
        assert (Counter(key[0] for key in told), set(told.values())) == ({"0": count, "F": count}, {1})


def test_quickfix_uses_every_part_of_the_venue_and_recovers_its_fills_after_a_kill(folder, start_venue):
    port = free_port()
    tables = fix_tables({"port": port}, feed={})
    venue = start_venue(**tables)

    def kill_and_restart():
        os.kill(venue.pid, signal.SIGKILL)
        venue.stop()
        start_venue(**tables)

    names = "BROKER1", "BROKER2", "MAKER1", "SPECIALIST1", "BROKER1.copy", "MAKER1.copy"
    with initiator(folder, [port], *names) as (broker, seller, maker, specialist, copy, makers_copy):
        trade_and_quote(venue, broker, maker)
        validate_an_rfe(broker, specialist)
        request_a_quote(broker, maker)
        assert {one[35] for one in makers_copy.until("35 797", "AJ Y")} == {"8", "AI", "AJ", "R"}
        take_market_data(broker)
        trade_through(kill_and_restart, broker, seller)
        fills = [one[17] for one in copy.until("150 11", "F buy299") if one.get(150) == "F"]
        assert len(fills) == len(set(fills)) == 303


@pytest.mark.system
@needs_aeron
def test_quickfix_recovers_its_fills_after_a_failover(folder):
    ports = free_port(), free_port()
    with Pair(folder) as pair:
        for host, role, peer, port in (
            (pair.a, "primary", pair.b, ports[0]),
            (pair.b, "standby", pair.a, ports[1]),
        ):
            host.configure(role, peer, gateway={"fix": {"port": port}})
        pair.start()
        pair.b.until(whole=True)

        def fail_over():
            pair.a.kill()
            pair.b.do("promote", never_released=True)

        with initiator(folder, ports, "BROKER1", "BROKER2") as (buyer, seller):
            trade_through(fail_over, buyer, seller)
