"""Reference data, instruments, their parameters and the whole venue."""

from datetime import datetime
from decimal import Decimal
from pathlib import Path

from tests.admin.stories.frame import ETP, SHARE, TODAY, notices, story
from tests.support.operator import made_up_isin
from tests.support.segments_venue import SHARE_IN_AUCTION
from tests.support.shorthand import briefly, buy
from tests.support.waiting import wait_until
from vorvel_hft import reference
from vorvel_hft.reference.calendar import to_ns
from vorvel_hft.wire.messages import Phase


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
    wait_until(lambda: newest() > before)
    taken = newest()
    return lambda _: taken.exists()
