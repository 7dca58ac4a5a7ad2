"""Halts of an instrument or of the whole market, and snapshots."""

from vorvel_hft.operations import wording
from vorvel_hft.operations.actions.base import Action, OnInstrument
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change, Scoped
from vorvel_hft.wire.messages import Phase


class EndHalt(OnInstrument, frozen=True, kw_only=True, tag="end_halt"):
    """End a circuit breaker's halt before its time (Book 2, art. 19)."""

    def decide(self, context: Context) -> Change:
        instrument = context.trading(self.isin, self.segment).now
        if (phase := context.listed(instrument).info.phase) != Phase.HALTED:
            raise Refusal(f"{instrument.isin} is not halted (Book 2, art. 19); its phase is {phase}")
        return Change(end_halt=instrument.key)


class HoldMarket(Action, frozen=True, kw_only=True, tag="hold_market"):
    """Halt every instrument until it is released, restarts included. Orders stay, and cancels work."""

    def decide(self, context: Context) -> Change:
        text = "is halted by the operator until further notice, and orders can be cancelled"
        return Change(hold=True, notices=(wording.notice("suspension", Scoped(), text),))


class ReleaseMarket(Action, frozen=True, kw_only=True, tag="release_market"):
    """End the halt of hold-market, or of a start with --halted."""

    def decide(self, context: Context) -> Change:
        return Change(
            hold=False, notices=(wording.notice("resumption", Scoped(), "is released from its halt"),)
        )


class Snapshot(Action, frozen=True, kw_only=True, tag="snapshot"):
    """Have every shard begin a snapshot, which shortens the next recovery."""

    def decide(self, context: Context) -> Change:
        return Change(snapshot=True)
