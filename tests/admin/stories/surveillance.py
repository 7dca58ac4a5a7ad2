"""Alerts, and the cancellation of trades."""

from contextlib import closing
from decimal import Decimal
from pathlib import Path

from tests.admin.stories.frame import ETP, story
from tests.support import small_venue
from tests.support.shorthand import briefly
from tests.support.surveillance_scripts import rows_of
from tests.support.waiting import wait_until
from vorvel_hft.reference.calendar import from_ns
from vorvel_hft.surveillance.database import has_alert
from vorvel_hft.venue.folders.report_data import open_report_data
from vorvel_hft.wire.messages import Download, Phase, TradeCancelled


def alerts_on(operator, own):
    with closing(open_report_data(Path(operator.venue.config.venue.data_dir))) as data:
        return rows_of(data, "alerts", isin=own.isin)


@story(small_venue.INSTRUMENTS[0])
def record_outside_price(own, operator, do):
    do(isin=own.isin, venue="XMOT", price=Decimal(150), qty=10**6)
    return lambda now: [alert["kind"] for alert in alerts_on(now, own)] == ["outside_price"]


@story(small_venue.INSTRUMENTS[0])
def acknowledge(own, operator, do):
    operator.do("record_outside_price", isin=own.isin, venue="XMOT", price=Decimal(150), qty=10**6)
    (alert,) = alerts_on(operator, own)
    wait_until(lambda: has_alert(Path(operator.venue.config.venue.data_dir), alert["id"]))
    do(alert=alert["id"])
    return lambda now: [alert["why"] for alert in alerts_on(now, own)] == ["the story of acknowledge"]


@story()
def cancel_trade(own, operator, do):
    trade_id = own.trade(operator).trade_id
    members = [operator.member(name) for name in ("BROKER1", "BROKER2")]
    do(trade_id=trade_id)
    assert [briefly(member.news()) for member in members] == [["TradeCancelled"]] * 2
    return lambda now: (
        now.info(own.id).trade_count == 0
        and cancelled_in_download(now, own) == [trade_id]
        and [row["cancelled"] for row in now.show("show_trades", isin=own.isin)] == [True]
    )


@story()
def mistrade(own, operator, do):
    terms = {"trade_ids": [own.trade(operator).trade_id], "kind": "unilateral", "member": "BROKER1"}
    number = do(**terms, best_ask="9", decision="cancel")["mistrade"]["request"]
    return lambda now: (
        now.info(own.id).trade_count == 0 and "has been decided" in now.refusal("mistrade", request=number)
    )


def cancelled_in_download(operator, own):
    reports = operator.member().ask(Download())
    return [one.trade_id for one in reports if isinstance(one, TradeCancelled) and one.instrument == own.id]


@story(ETP)
def terminate(own, operator, do):
    fill = own.trade(operator)
    assert do(isin=own.isin, since=from_ns(fill.time).replace(tzinfo=None))["cancelled_trades"] == [
        fill.trade_id
    ]
    return lambda now: (
        now.info(own.id).phase == Phase.SUSPENDED and cancelled_in_download(now, own) == [fill.trade_id]
    )
