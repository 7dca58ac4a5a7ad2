"""What a rule or a query may read, with the look-up of the ISINs, members and sessions that it names."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from typing import get_args

from vorvel_hft.operations import preflight
from vorvel_hft.operations.ledger import Ledger
from vorvel_hft.operations.ports import EngineSizes, Environment, Gateways, Refusal
from vorvel_hft.operations.records import Change, Key, Overridden, Scoped
from vorvel_hft.operations.shards import Listed, Shards
from vorvel_hft.operations.state import State
from vorvel_hft.operations.trades import LoggedTrade, find_trades, shard_of_trade
from vorvel_hft.operations.wording import name_of
from vorvel_hft.reference.calendar import day_of
from vorvel_hft.reference.files.faults import did_you_mean
from vorvel_hft.reference.instrument import Instrument, Segment
from vorvel_hft.wire.messages import InstrumentInfo


@dataclass(frozen=True)
class Context:
    state: State
    ledger: Ledger
    shards: Shards
    environment: Environment
    gateways: Gateways
    capacity: EngineSizes
    now: int

    @property
    def today(self) -> date:
        return day_of(self.now)

    def find(self, isin: str, segment: str | None) -> Overridden[Instrument]:
        known = self.state.instruments
        found = [
            known[isin, one] for one in get_args(Segment) if segment in (None, one) and (isin, one) in known
        ]
        if not found:
            raise Refusal(
                f'there is no instrument "{isin}"{f" in {segment}" if segment else ""}; check the ISIN'
            )
        if len(found) > 1:
            raise Refusal(
                f"{isin} is in {' and '.join(stored.now.segment for stored in found)}; name the segment"
            )
        return found[0]

    def trading(self, isin: str, segment: str | None) -> Overridden[Instrument]:
        stored = self.find(isin, segment)
        if self.state.is_delisted(stored.now, self.today):
            raise Refusal(f"{isin} has been delisted since {self.state.delisted_from(stored.now)}")
        return stored

    def scope(self, isin: str | None, segment: str | None) -> Scoped:
        if isin is not None:
            return Scoped(isin=isin, segment=self.find(isin, segment).now.segment)
        if segment is None:
            raise Refusal("it names nothing; give an ISIN or a segment")
        return Scoped(segment=segment)

    def within(self, scope: Scoped) -> list[Overridden[Instrument]]:
        """Those that are not delisted, of which there must be one."""
        if scope.isin is not None:
            return [self.trading(scope.isin, scope.segment)]
        covered = (self.state.instruments[key] for key in self.state.covered_by(scope))
        if not (
            found := [stored for stored in covered if not self.state.is_delisted(stored.now, self.today)]
        ):
            raise Refusal(f"{name_of(scope)} has no instruments")
        return found

    def listed(self, instrument: Instrument) -> Listed:
        return self.shards.look(self.state, self.state.ids[instrument.key])

    def infos(self, keys: Iterable[Key]) -> list[InstrumentInfo]:
        ids, count, found = [self.state.ids[key] for key in keys], self.shards.count, []
        for shard in sorted({id % count for id in ids}):
            with self.shards.round(shard, self.state) as round:
                found += [one.info for one in round.look([id for id in ids if id % count == shard]).values()]
        return found

    def trades(self, ids: set[int]) -> dict[int, LoggedTrade]:
        """A trade is on the shard that its id names, unless the number of shards has changed since."""
        found: dict[int, LoggedTrade] = {}
        named = {shard_of_trade(id) for id in ids}
        for shard in sorted(range(self.shards.count), key=lambda one: one not in named):
            if missing := ids - found.keys():
                found |= find_trades(self.environment.blocks(shard), missing)
        return found

    def require_events(self, key: Key, since: int) -> None:
        """Reads them through, since a search that follows the recording of an action cannot refuse it."""
        for written, _ in self.environment.blocks(self.state.ids[key] % self.shards.count):
            if written < since:
                break

    def member(self, code: str) -> str:
        return _known("member", code, self.state.current_members())

    def session(self, name: str) -> str:
        return _known(
            "session", name, [name for name, stored in self.state.sessions.items() if not stored.removed]
        )

    def not_past(self, field: str, day: date) -> date:
        if day < self.today:
            raise Refusal(f"{field}: {day} is past; give {self.today} or later")
        return day

    def check_live(self, change: Change, after: State) -> None:
        """Raises Refusal unless the running shards and gateways can take the state that the change leaves."""
        self.check_pool(after, is_open=True)
        if change.members or change.sessions:
            self.gateways.check(after.access(self.today))

    def check_pool(self, after: State, is_open: bool) -> None:
        for shard in range(self.shards.count) if preflight.raises_a_share(self.state, after) else ():
            resting = self.shards.pool_entries(self.state, shard)
            preflight.check_pool(self.state, after, resting, self.capacity, is_open)


def _known(kind: str, name: str, names: Collection[str]) -> str:
    if name not in names:
        raise Refusal(f'there is no {kind} "{name}"{did_you_mean(name, names)}')
    return name
