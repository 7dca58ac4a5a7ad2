"""Members, their sessions and their liquidity obligations."""

from datetime import date

from tests.admin.stories.frame import HASH, SHARE, notices, story
from tests.support.shorthand import briefly, quote
from vorvel_hft.venue.config import hash_password
from vorvel_hft.wire.messages import LoginResponse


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
