"""The issuer's requests in the Equity Auction."""

from tests.admin.stories.frame import story
from tests.support.segments_venue import SHARE_IN_AUCTION
from vorvel_hft.wire.messages import Phase


def standing(operator, own, *fields):
    found = operator.instrument(own.isin)["standing"]
    return [found[field] for field in fields]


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
