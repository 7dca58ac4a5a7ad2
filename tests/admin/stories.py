"""For each action, a story on instruments of its own: it acts, and returns a check of the lasting effect."""

from contextlib import closing
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path

from tests import support
from tests.admin.hand import made_up_isin
from tests.market.shorthand import briefly, buy, quote, sell
from tests.segments.listed import SHARE_IN_AUCTION
from tests.supervision.scripts import rows_of
from vorvel_hft import reference
from vorvel_hft.reference.calendar import from_ns, to_ns
from vorvel_hft.supervision.database import has_alert
from vorvel_hft.venue.books import open_books
from vorvel_hft.venue.config import hash_password
from vorvel_hft.wire.messages import Download, Fill, LoginResponse, Phase, TradeCancelled

# Today is in the sixth period of a share that was listed in Gate 3.
LISTING_DAY, AUCTION_DAY, TODAY = date(2025, 10, 1), date(2026, 8, 21), date(2026, 8, 24)
SHARE, ETP = support.INSTRUMENTS[1], support.INSTRUMENTS[2] | {"market_makers": []}
SPARE_MEMBERS = [{"member": name, "role": "order_flow_provider"} for name in ("KILLED", "FREED", "REKEYED")]
MEMBERS = support.MEMBERS + SPARE_MEMBERS
HASH = hash_password(support.PASSWORD, cheap=True)  # once, since another salt would be a change of the files
SESSIONS = [{"name": one["member"], "member": one["member"], "password_hash": HASH} for one in MEMBERS]

STORIES = {}
INSTRUMENTS = []


class Own:
    """A story's instrument."""

    def __init__(self, terms):
        self.id = len(INSTRUMENTS) + 1
        self.isin = made_up_isin(self.id)
        self.terms = terms | {"isin": self.isin}
        INSTRUMENTS.append(self.terms)

    def buy(self, ref, qty=10, price=None, order=buy, **more):
        return order(ref, qty, price or self.terms["reference_price"], instrument=self.id, **more)

    def sell(self, *terms, **more):
        return self.buy(*terms, order=sell, **more)

    def trade(self, operator):
        operator.says(self.sell("sold"), session="BROKER2")
        buyer = operator.member()
        return next(one for one in buyer.ask(self.buy("bought")) + buyer.news() if isinstance(one, Fill))


def story(terms=SHARE):
    """The function has its action's name, and `do` takes that action."""

    def register(function):
        STORIES[function.__name__] = tell = partial(function, Own(terms))
        return tell

    return register


def standing(operator, own, *fields):
    found = operator.instrument(own.isin)["standing"]
    return [found[field] for field in fields]


def notices(operator, own):
    return [row["text"] for row in operator.show("show_notices", limit=1000) if row["isin"] == own.isin]


def cancelled_in_download(operator, own):
    reports = operator.member().ask(Download())
    return [one.trade_id for one in reports if isinstance(one, TradeCancelled) and one.instrument == own.id]


@story()
def load(own, operator, do):
    own.terms["lot"] = 5
    operator.write_files()
    difference = operator.show("dry_run")
    assert [(row["field"], row["before"], row["after"]) for row in difference["rows"]] == [("lot", 1, 5)]
    assert operator.info(own.id).lot == 1
    do(digest=difference["digest"])
    return lambda now: (now.info(own.id).lot, now.show("dry_run")["rows"]) == (5, [])


@story()
def load_guide(own, operator, do):
    text = max(Path(reference.__file__).parent.glob("guide-*.toml")).read_text("utf-8")
    do(text=text.replace("applies_from = 2026", "applies_from = 2027"))
    return lambda now: [day[:4] for day in now.show("status")["coming_editions"]] == ["2027"]


@story()
def admit(own, operator, do):
    isin = made_up_isin(999)
    do(instruments=[SHARE | {"isin": isin}])
    id = operator.instrument(isin)["id"]
    assert operator.says(buy("a", price=10, instrument=id)) == ["accepted a"]
    return lambda now: (now.info(id).isin, now.info(id).phase) == (isin, Phase.CONTINUOUS)


@story()
def suspend(own, operator, do):
    member = operator.member()
    member.ask(own.buy("a"))
    do(isin=own.isin)
    assert briefly(member.news()) == ["cancelled a suspended"]
    return lambda now: now.says(own.buy("b")) == ["reject b suspended"]


@story()
def resume(own, operator, do):
    operator.do("suspend", isin=own.isin)
    do(isin=own.isin)
    return lambda now: now.info(own.id).phase == Phase.CONTINUOUS and len(notices(now, own)) == 2


@story()
def delist(own, operator, do):
    do(isin=own.isin)
    return lambda now: (
        now.says(own.buy("a"))[0].startswith("reject")
        and now.instrument(own.isin)["delisted_from"] == str(TODAY)
    )


@story(ETP)
def terminate(own, operator, do):
    fill = own.trade(operator)
    assert do(isin=own.isin, since=from_ns(fill.time).replace(tzinfo=None))["cancelled_trades"] == [
        fill.trade_id
    ]
    return lambda now: (
        now.info(own.id).phase == Phase.SUSPENDED and cancelled_in_download(now, own) == [fill.trade_id]
    )


@story()
def set_limits(own, operator, do):
    do(isin=own.isin, limit1_pct=1, limit2_pct="0.5")
    return lambda now: (
        (now.info(own.id).high, now.info(own.id).limit2_pct) == (Decimal("10.1"), Decimal("0.5"))
    )


@story()
def set_price(own, operator, do):
    do(isin=own.isin, static=12, dynamic=11)
    return lambda now: (now.info(own.id).static_price, now.info(own.id).dynamic_price) == (12, 11)


@story()
def set_tick(own, operator, do):
    do(isin=own.isin, tick="0.5")
    return lambda now: now.says(own.buy("a", price="10.1")) == ["reject a invalid_tick"]


@story()
def set_max_sizes(own, operator, do):
    do(isin=own.isin, max_qty=9)
    return lambda now: now.info(own.id).max_qty == 9 and now.says(own.buy("a"))[0].startswith("reject")


@story()
def set_hours(own, operator, do):
    do(isin=own.isin, open="09:00", close="15:00", day=TODAY)
    return lambda now: now.info(own.id).close_time == to_ns(datetime(2026, 8, 24, 15))


@story(SHARE_IN_AUCTION)
def set_auction_hours(own, operator, do):
    do(day=TODAY, open="09:00", close="16:10")
    return lambda now: now.info(own.id).close_time == to_ns(datetime(2026, 8, 24, 16, 10))


@story(ETP)
def set_rfe(own, operator, do):
    do(isin=own.isin, rfe=True)
    return lambda now: now.info(own.id).rfe_instrument


@story()
def reset(own, operator, do):
    usual = operator.info(own.id).max_qty
    operator.do("set_max_sizes", isin=own.isin, max_qty=9)
    do(isin=own.isin, parameter="max_sizes")
    return lambda now: now.info(own.id).max_qty == usual and len(notices(now, own)) == 2


@story(SHARE | {"limit1_pct": 20, "limit2_pct": 1})
def end_halt(own, operator, do):
    operator.says(own.sell("a", price=11), session="BROKER2")
    operator.says(own.buy("b", price=11))
    assert operator.info(own.id).phase == Phase.HALTED
    do(isin=own.isin)
    return lambda now: now.info(own.id).phase == Phase.CONTINUOUS


@story()
def hold_market(own, operator, do):
    operator.says(own.buy("a"))
    do()
    assert operator.says(own.sell("b"), session="BROKER2") == ["reject b halted"]
    operator.do("release_market")
    return lambda now: own.isin in [row["isin"] for row in now.show("show_orders", member="BROKER1")]


@story()
def release_market(own, operator, do):
    operator.do("hold_market")
    assert operator.info(own.id).phase == Phase.HALTED
    do()
    return lambda now: now.info(own.id).phase == Phase.CONTINUOUS


@story()
def snapshot(own, operator, do):
    def newest():
        return max(Path(operator.venue.config.venue.data_dir).glob("shard-1/snapshots/*.snapshot"))

    before = newest()
    do()
    support.wait_until(lambda: newest() > before)
    taken = newest()
    return lambda _: taken.exists()


@story()
def kill(own, operator, do):
    member = operator.member("KILLED")
    member.ask(own.buy("a"))
    assert [row["ref"] for row in operator.show("show_orders", member="KILLED")] == ["a"]
    do(member="KILLED")
    assert briefly(member.news()) == ["cancelled a killed"]
    return lambda now: now.says(own.buy("b"), session="KILLED") == ["reject b blocked"]


@story()
def unblock(own, operator, do):
    operator.do("kill", session="FREED")
    assert operator.says(own.buy("a"), session="FREED") == ["reject a blocked"]
    do(session="FREED")
    return lambda now: now.says(own.buy(str(now.venue.pid)), session="FREED")[0].startswith("accepted")


@story()
def add_member(own, operator, do):
    do(member="NEW", role="order_flow_provider", rate=77, orders_max=10)
    operator.do("add_session", session="NEW", member="NEW", password_hash=HASH)
    return lambda now: (
        now.says(own.buy(str(now.venue.pid)), session="NEW")[0].startswith("accepted")
        and now.sessions()["NEW"]["rate"] == 77
    )


@story()
def add_session(own, operator, do):
    do(session="SECOND", member="BROKER2", password_hash=hash_password("its own", True), window=512)

    def holds(now):
        response = now.log_in("SECOND", password="its own").response
        return (response.member, response.window) == ("BROKER2", 512)

    return holds


@story()
def set_password(own, operator, do):
    member = operator.log_in("REKEYED")
    do(session="REKEYED", password_hash=hash_password("changed", True))
    assert briefly(member.ask(own.buy("a")) + member.log_out()) == ["accepted a", "logout requested"]
    return lambda now: (
        briefly([now.attempt("REKEYED").response]) == ["logout bad_credentials"]
        and isinstance(now.attempt("REKEYED", password="changed").response, LoginResponse)
    )


@story(SHARE | {"market_makers": [], "reference_price": 100})
def start_agreement(own, operator, do):
    assert operator.says(quote(own.id), session="MAKER1")[0].startswith("reject")
    do(isin=own.isin, member="MAKER1", kind="mifid")
    return lambda now: now.says(quote(own.id), session="MAKER1") == [f"quote {own.id} accepted"]


@story()
def end_agreement(own, operator, do):
    do(isin=own.isin, member="MAKER1", last_day=date(2026, 10, 30))
    return lambda now: [one["end"] for one in now.instrument(own.isin)["agreements"]] == ["2026-10-30"]


@story()
def declare(own, operator, do):
    do(isin=own.isin, condition="stress")
    return lambda now: (
        [one["terms"]["condition"] for one in now.instrument(own.isin)["measures"]] == ["stress"]
    )


@story()
def end_condition(own, operator, do):
    operator.do("declare", isin=own.isin, condition="exceptional")
    do(isin=own.isin, condition="exceptional")
    return lambda now: not now.instrument(own.isin)["measures"] and "no longer" in notices(now, own)[0]


def alerts_on(operator, own):
    with closing(open_books(Path(operator.venue.config.venue.data_dir))) as books:
        return rows_of(books, "alerts", isin=own.isin)


@story(support.INSTRUMENTS[0])
def record_outside_price(own, operator, do):
    do(isin=own.isin, venue="XMOT", price=Decimal(150), qty=10**6)
    return lambda now: [alert["kind"] for alert in alerts_on(now, own)] == ["outside_price"]


@story(support.INSTRUMENTS[0])
def acknowledge(own, operator, do):
    operator.do("record_outside_price", isin=own.isin, venue="XMOT", price=Decimal(150), qty=10**6)
    (alert,) = alerts_on(operator, own)
    support.wait_until(lambda: has_alert(Path(operator.venue.config.venue.data_dir), alert["id"]))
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


@story(SHARE_IN_AUCTION | {"shares_outstanding": 100_000})
def enter_gate3(own, operator, do):
    do(isin=own.isin)
    return lambda now: standing(now, own, "volume", "requested_gate") == [900, 3]


MUCH_TRADED = enter_gate3.args[0]


@story(SHARE_IN_AUCTION | {"gate": 3})
def leave_gate3(own, operator, do):
    do(isin=own.isin)
    return lambda now: standing(now, own, "gate", "requested_gate") == [3, 2]


@story(SHARE_IN_AUCTION | {"gate": 2})
def choose_threshold(own, operator, do):
    start_a_period(operator, own)
    do(isin=own.isin, threshold_pct=2)
    return lambda now: standing(now, own, "reference_threshold") == [200_000]


@story(SHARE_IN_AUCTION)
def choose_reductions(own, operator, do):
    start_a_period(operator, own)
    [before] = standing(operator, own, "reference_threshold")
    do(isin=own.isin, free_float_pct=10)
    return lambda now: standing(now, own, "reference_threshold")[0] < before


def start_a_period(operator, own):
    """A choice for the next period shows at once if that period is about to begin."""
    operator.do("new_reference_price", isin=own.isin, price=10, ground="ordinary")


@story(SHARE_IN_AUCTION)
def new_reference_price(own, operator, do):
    do(isin=own.isin, price=12, ground="extraordinary")
    return lambda now: standing(now, own, "reference_price", "first_day") == ["12", "2026-08-25"]


@story(SHARE_IN_AUCTION | {"gate": 3})
def request_delisting(own, operator, do):
    do(isin=own.isin, protection="buyback")
    return lambda now: (
        standing(now, own, "status") == ["delisted"] and now.info(own.id).phase != Phase.COLLECTION
    )


@story(SHARE_IN_AUCTION)
def suspend_for_rights(own, operator, do):
    do(isin=own.isin)
    return lambda now: (
        standing(now, own, "status") == ["rights_issue"] and now.info(own.id).phase == Phase.SUSPENDED
    )


@story(SHARE_IN_AUCTION)
def resume_after_rights(own, operator, do):
    operator.do("suspend_for_rights", isin=own.isin)
    do(isin=own.isin, price=7)
    return lambda now: (now.info(own.id).phase, now.info(own.id).reference_price) == (Phase.COLLECTION, 7)


@story(SHARE_IN_AUCTION)
def change_shares(own, operator, do):
    do(isin=own.isin, shares_outstanding=10_000_500)
    return lambda now: standing(now, own, "shares_outstanding") == [10_000_500]
