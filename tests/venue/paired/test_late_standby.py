"""A standby that was sent only a snapshot and the last day's logs must serve all that its primary did."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest

from tests.support.aeron_drivers import needs_aeron
from tests.support.real_pair import WAIT_S, Pair
from tests.support.small_venue import BOND as BOND_ISIN
from tests.support.small_venue import CLOCK_START, MEMBERS, PASSWORD, write_config
from tests.support.surveillance_scripts import rows_of
from tests.support.waiting import kill_and_await_restart
from tests.venue.paired.flow import check_once_and_in_order, send_crossing_orders
from vorvel_hft.client import Fill, NewOrder, Side
from vorvel_hft.client.drop_copy import DropCopyClient
from vorvel_hft.surveillance.report_data import Selection
from vorvel_hft.venue.folders.report_data import open_report_data
from vorvel_hft.venue.launch import launch
from vorvel_hft.venue.supervisor.supervisor import FALSE_STARTS_MAX
from vorvel_hft.wire import codec
from vorvel_hft.wire.messages import TEMPLATES, LoginRequest, LoginRequestPosition

pytestmark = [needs_aeron, pytest.mark.timeout(300), pytest.mark.system]

SESSIONS = [{"name": member["member"], "member": member["member"]} for member in MEMBERS]
SESSIONS += [{"name": "COPY", "member": "BROKER1", "drop_copy": True}]
TODAY = CLOCK_START + timedelta(days=2)


def tables(clock_start):
    venue = {"clock_start": clock_start, "replay_window_bytes": 2**20}
    return {"venue": venue, "sessions": SESSIONS, "supervision": {}, "feed": {"port": 0}}


def received(line):
    data = line.recv(1 << 20)
    assert data
    return data


def fill_segments(port):
    """Four of each log. Its reports are not decoded, which is what would take the time."""
    orders = (
        NewOrder(seq=n, instrument=1, ref=f"{n}", side=Side(n % 2), qty=1, price=100)
        for n in range(1, 36_001)
    )
    login = LoginRequest(session_name="BROKER2", password=PASSWORD, heartbeat_ms=60_000)
    last = NewOrder(seq=36_001, instrument=1, ref="the last of the day", side=Side.BUY, qty=0, price=100)
    with socket.create_connection(("127.0.0.1", port), WAIT_S) as line, ThreadPoolExecutor() as pool:
        line.sendall(login.encode())
        seen = line.recv(1 << 16)
        pool.submit(line.sendall, b"".join(order.encode() for order in (*orders, last)))
        while last.ref.encode() not in seen:
            seen = seen[-len(last.ref) :] + received(line)


def replayed(line, count):
    """To a member that comes back from the first epoch, having received nothing."""
    login = LoginRequest(
        session_name="BROKER1",
        password=PASSWORD,
        heartbeat_ms=60_000,
        epoch=1,
        positions=(LoginRequestPosition(),),
    )
    line.sendall(login.encode())
    seen = b""
    while len(frames := list(codec.frames(seen))) <= count:
        seen += received(line)
    return [codec.decode(frame, TEMPLATES) for frame in frames[1 : count + 1]]


def todays_records(host):
    today = Selection(first_day=TODAY.date())
    with closing(open_report_data(host.data)) as data:
        commands = [one.message for one in data.commands(today) if hasattr(one.message, "qty")]
        return rows_of(data, "otr", first_day=TODAY.date()), commands


def test_after_a_promotion_it_serves_the_day_from_before_it_joined(folder):
    with Pair(folder, **tables(TODAY)) as pair:
        a, b = pair.a, pair.b
        gateways = [{"name": "main", "port": a.port}]
        paired = a.config.read_text()
        with launch(write_config(a.folder, gateways=gateways, **tables(CLOCK_START))) as venue:
            fill_segments(a.port)
            assert venue.stop() == 0
        with launch(write_config(a.folder, gateways=gateways, **tables(TODAY))) as venue:
            client = pair.connect("BROKER1", reconnect_s=300)
            with DropCopyClient(a.address, "COPY", PASSWORD) as copy:
                bookmark = copy.bookmark
            commands = send_crossing_orders(client, 600)
            client.flush()
            assert venue.stop() == 0
        a.config.write_text(paired)
        pair.start()
        b.until(whole=True)
        for kind in ("journal", "events"):
            assert not (b.data / "shard-0" / kind / "0000000000.log").exists()
        copy = pair.enter_context(DropCopyClient([a.address, b.address], "COPY", PASSWORD, bookmark=bookmark))
        copied = [copy.next_report(WAIT_S) for _ in range(10)]
        records = todays_records(a)
        assert len(records[1]) >= len(commands)

        a.kill()
        b.do("promote")
        assert todays_records(b) == records
        commands += send_crossing_orders(client, 40)
        reports = check_once_and_in_order(client, commands)
        copied += [copy.next_report(WAIT_S) for _ in reports[10:]]
        assert [one.report for one in copied] == reports
        first = next(report for report in reports if isinstance(report, Fill))
        assert len(b.do("cancel_trade", trade_id=first.trade_id)["cancelled_trades"]) == 1
        assert copy.next_report(WAIT_S).report.trade_id == first.trade_id
        copy.close()
        with DropCopyClient(b.address, "COPY", PASSWORD, bookmark=bookmark) as again:
            assert [again.next_report(WAIT_S).report for _ in reports] == reports
        client.close()
        with socket.create_connection(("127.0.0.1", b.port), WAIT_S) as line:
            assert replayed(line, len(reports)) == reports
        assert "supervision is held up" not in b.venue.stderr

        a.data.rename(folder / "lost")  # its file still says that it is first a primary
        a.start()
        a.until(role="standby", whole=True, epoch=2)


def test_a_standby_outlasts_any_number_of_deaths_of_its_worker(folder):
    with Pair(folder, idle="block") as pair:
        pair.start()
        b = pair.b
        b.until(whole=True)
        for _ in range(FALSE_STARTS_MAX):
            kill_and_await_restart(b.venue, "main")
        order = pair.connect("BROKER1").order(BOND_ISIN, Side.BUY, 1, 99)
        b.until(whole=True)
        b.do("promote")
        assert [row["ref"] for row in b.do("show_orders", member="BROKER1")] == [order.ref]
