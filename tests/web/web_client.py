"""A client of a test's own market page, and a venue with something to see."""

import csv
import http.client
import io
import json
import socket
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from decimal import Decimal

from tests.support import small_venue
from tests.support.operator import Operator, made_up_isin
from tests.support.shorthand import SHARE, buy, sell
from tests.support.waiting import wait_until
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire.messages import Fill, Validity

MARKUP = '<img src=x onerror="alert(1)"> & <b>Società</b>'
FORMULA = '=HYPERLINK("x","1"),2'
PROVIDER = "<i>MM</i>"  # a code, which a Notice quotes
AUCTION_ISIN, AUCTION = made_up_isin(1), 6
UNTIL_FRIDAY = {"validity": Validity.GTD, "expire_date": date(2026, 3, 6)}
TIMEOUT_S = 45

_BOND, _SHARE, *_OTHERS = small_venue.INSTRUMENTS
TABLES = {
    "feed": {"ring_bytes": 2**20},
    "web": {"client_requests_per_s": 100_000},
    "members": [*small_venue.MEMBERS, {"member": PROVIDER, "role": "liquidity_provider"}],
    "instruments": [
        _BOND | {"name": FORMULA, "esg_class": "+green"},
        _SHARE | {"name": MARKUP, "issuer": MARKUP},
        *_OTHERS,
        {
            "isin": AUCTION_ISIN,
            "segment": "auction",
            "reference_price": Decimal(8),
            "shares_outstanding": 1_000_000,
        },
    ],
}


class WebClient:
    def __init__(self, venue):
        self.venue = venue
        self.operator = Operator(venue)
        self.address = venue.endpoints.addresses["web.http"]

    @contextmanager
    def open(self, path, method="GET", **more):
        with closing(http.client.HTTPConnection(self.address, timeout=TIMEOUT_S)) as connection:
            connection.request(method, path if path.startswith("/") else f"/api/v1/{path}", **more)
            with connection.getresponse() as response:
                yield response

    def fetch(self, path, method="GET", **more):
        with self.open(path, method, **more) as response:
            return response.status, response.headers, response.read()

    def get(self, path, condition=lambda document: True):
        """The first that is current and meets the condition."""

        def attempt():
            status, _, body = self.fetch(path)
            assert status == 200, body
            document = json.loads(body)
            return not document["stale"] and condition(document) and document

        return wait_until(attempt, TIMEOUT_S, 0.1)

    def market(self, isin, condition=lambda market: True):
        sheet = self.get(f"instruments/{isin}", lambda sheet: sheet["market"] and condition(sheet["market"]))
        return sheet["market"]

    def rows(self, path):
        def attempt():
            status, _, body = self.fetch(path)
            assert status in (200, 503), body
            return status == 200 and body

        body = wait_until(attempt, TIMEOUT_S, 0.1)
        return list(csv.DictReader(io.StringIO(body.decode("utf-8-sig"))))

    def connect(self):
        host, _, port = self.address.rpartition(":")
        return socket.create_connection((host, int(port)), TIMEOUT_S)

    def trade(self, qty, price, instrument=SHARE):
        """Its id, or None if it tripped the circuit breaker."""
        self.operator.member("BROKER1").ask(buy(f"b{qty}", qty, price, instrument))
        taker = self.operator.member("BROKER2")
        reports = taker.ask(sell(f"s{qty}", qty, price, instrument)) + taker.news()
        return next((report.trade_id for report in reports if isinstance(report, Fill)), None)

    def cross_in_the_auction(self):
        for member, order, qty in ("BROKER1", buy, 300), ("BROKER2", sell, 200):
            self.operator.member(member).ask(order("a", qty, "8", AUCTION, **UNTIL_FRIDAY))


def events(response):
    while name := response.readline():
        data, _ = response.readline(), response.readline()
        yield name.decode().removeprefix("event: ").strip(), json.loads(data.removeprefix(b"data: "))


@contextmanager
def running_site(folder, **tables):
    with ExitStack() as stack:
        venue = stack.enter_context(launch(small_venue.write_config(folder, **TABLES | tables)))
        client = WebClient(venue)
        stack.enter_context(client.operator)
        yield client
        assert venue.stop() == 0, venue.stderr
        assert "Traceback" not in venue.stderr
