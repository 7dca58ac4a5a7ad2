"""The operator's hand on prices, halts and trades (Book 2, arts. 17, 19, 21 and 22)."""

from vorvel_hft.operations import actions, wording
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Cancellation, Change, Prices, Scoped, Suspension
from vorvel_hft.reference.calendar import SECOND_NS, from_ns, to_ns
from vorvel_hft.reference.fields import PRICE_MAX, SMALLEST, check_day, check_decimal
from vorvel_hft.reference.instrument import CONTINUOUS
from vorvel_hft.wire.messages import Phase


def set_price(action: actions.SetPrice, context: Context) -> Change:
    instrument = context.trading(action.isin, action.segment).now
    if instrument.segment not in CONTINUOUS:
        mend = "; its issuer gives a new one (Equity Auction Book 2, art. 19)"
        problem = f"the prices of Book 2, art. 18 are not those of the {instrument.segment} segment"
        raise Refusal(problem + mend * (instrument.segment == "auction"))
    given = {name: getattr(action, name) for name in ("static", "dynamic", "reference")}
    if not (given := {name: price for name, price in given.items() if price is not None}):
        raise Refusal("it gives no price; give the static, the dynamic or the reference price")
    for name, price in given.items():
        check_decimal(name, price, SMALLEST, PRICE_MAX)
    terms = " and ".join(f"a {name} price of {price:f}" for name, price in given.items())
    notice = wording.notice("parameters", wording.scope_of(instrument), f"has {terms} (Book 2, art. 19)")
    return Change(prices=(Prices(key=instrument.key, **given),), notices=(notice,))


def end_halt(action: actions.EndHalt, context: Context) -> Change:
    instrument = context.trading(action.isin, action.segment).now
    if (phase := context.listed(instrument).info.phase) != Phase.HALTED:
        raise Refusal(f"{instrument.isin} is not halted (Book 2, art. 19); its phase is {phase}")
    return Change(end_halt=instrument.key)


def hold_market(_: actions.HoldMarket, context: Context) -> Change:
    text = "is halted by the operator until further notice, and orders can be cancelled"
    return Change(hold=True, notices=(wording.notice("suspension", Scoped(), text),))


def release_market(_: actions.ReleaseMarket, context: Context) -> Change:
    return Change(hold=False, notices=(wording.notice("resumption", Scoped(), "is released from its halt"),))


def snapshot(_: actions.Snapshot, context: Context) -> Change:
    return Change(snapshot=True)


def terminate(action: actions.Terminate, context: Context) -> Change:
    """It can be repeated with an earlier time, should the issuer correct its notification."""
    instrument = context.find(action.isin, action.segment).now
    if instrument.section != "etps":
        raise Refusal(f"{instrument.isin} is not an ETP or a fund (Book 2, art. 21); suspend it instead")
    check_day("since", action.since.date())
    since = to_ns(action.since) // SECOND_NS * SECOND_NS
    if since > context.now:
        raise Refusal(
            f"since: {action.since} is still to come; give when the condition was met (Book 2, art. 21)"
        )
    suspension = Suspension(isin=instrument.isin, segment=instrument.segment, cause="termination")
    text = (
        f"is terminated and suspended, and its trades from {from_ns(since):%Y-%m-%d %H:%M:%S} are cancelled"
    )
    return Change(
        imposed=(suspension,),
        cancellation=Cancellation(key=instrument.key, since=since),
        notices=(wording.notice("termination", suspension, f"{text} (Book 2, art. 21)"),),
    )


def cancel_trade(action: actions.CancelTrade, context: Context) -> Change:
    found = context.trades({action.trade_id}).get(action.trade_id)
    if found is None:
        raise Refusal(f"the event log has no trade {action.trade_id} (Book 2, art. 22); check the id")
    if found.cancelled:
        raise Refusal(f"trade {action.trade_id} is already cancelled (Book 2, art. 22)")
    trade = found.trade
    instrument = context.state.instrument(trade.instrument)
    return Change(
        cancellation=Cancellation(key=instrument.key, trade_id=trade.trade_id),
        notices=(wording.trade_cancelled(instrument, trade),),
    )
