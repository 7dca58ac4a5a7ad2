"""Checks the state that a change would leave, so that no shard can refuse what the ledger has recorded."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date

from vorvel_hft.operations.ports import NOWHERE, EngineSizes, Places, Refusal, placed
from vorvel_hft.operations.records import Block, Change, Overridden
from vorvel_hft.operations.state import State, agreement_key
from vorvel_hft.reference import FieldError, Instrument, check_listings, check_preferred_lp
from vorvel_hft.reference.agreements import check_agreement
from vorvel_hft.reference.calendar import day_of
from vorvel_hft.reference.data import MemberSettings
from vorvel_hft.reference.fields import EURO

# As the engine has them.
AUCTION_SHARES_MAX = 4096
BLOCKED_CLIENTS_MAX = 64


@contextmanager
def about(subject: str, record: object = None, places: Places = NOWHERE) -> Iterator[None]:
    try:
        yield
    except FieldError as error:
        raise placed(record, places, f"{subject}, {error}") from None


def checked_state(
    state: State, change: Change, capacity: EngineSizes, now: int, places: Places = NOWHERE
) -> State:
    """The state that the change would leave. Raises Refusal."""
    state = state.after(change, now)
    _check_consistency(state, change, day_of(now), places)
    _check_capacity(state, change, capacity, places)
    return state


def _check_consistency(state: State, change: Change, today: date, places: Places) -> None:
    members = state.current_members()
    for code, member in members.items() if change.members else ():
        with about(code, state.members[code].given, places):
            check_preferred_lp(member, members)
    for session in change.sessions:
        if not session.removed and session.now.member not in members:
            raise Refusal(f'session {session.now.name}: "{session.now.member}" is not a member; add it first')
    keys = [stored.now.key for stored in change.instruments]
    keys += [stored.now.instrument_key for stored in change.agreements]
    if any(stored.removed for stored in change.members):
        keys += state.keys
    for key in dict.fromkeys(keys):
        if key not in state.instruments:
            raise Refusal(f"an agreement names {key[0]} in {key[1]}, which is not listed; admit it first")
        _check_providers(state, state.instruments[key], members, today, places)
    # The calendar says which day's rate serves, and when a bond is delisted.
    needs_all = change.dropped_rates or change.holidays is not None or change.market is not None
    for stored in state.instruments.values() if needs_all else change.instruments:
        if stored.now.currency != EURO and not state.is_delisted(stored.now, today):
            with about(stored.now.isin, stored.given, places):
                state.reference.rate(stored.now.currency, today)


def _check_providers(
    state: State,
    stored: Overridden[Instrument],
    members: Mapping[str, MemberSettings],
    today: date,
    places: Places,
) -> None:
    instrument = stored.now
    if stored.removed or state.is_delisted(instrument, today):
        members = {code: one.now for code, one in state.members.items()}  # these can only leave
    with about(instrument.isin, stored.given, places):
        check_listings(instrument, members)
    coming = [one for one in state.reference.agreements_on(instrument) if (one.end or today) >= today]
    for agreement in coming:
        with about(instrument.isin, state.agreements[agreement_key(agreement)].given, places):
            check_agreement(agreement, instrument, members, coming)


def capacity_taken(state: State, capacity: EngineSizes) -> dict[str, tuple[int, int]]:
    """By the configuration's key: what is taken, on the fullest shard if it is for each, and the most."""
    listings = Counter(id % capacity.shards for id, _ in state.listings)
    return {
        "instruments_max": (len(state.instruments), capacity.instruments_max),
        "members_max": (len(state.members), capacity.members_max),
        "sessions_max": (len(state.sessions), capacity.sessions_max),
        "listings_max": (max(listings.values(), default=0), capacity.listings_max),
        "orders_max": (
            sum(member.orders_max for member in state.current_members().values()),
            capacity.orders_max,
        ),
    }


def _check_capacity(state: State, change: Change, capacity: EngineSizes, places: Places) -> None:
    if change.members or change.sessions or change.instruments or change.agreements:
        for name, (taken, most) in capacity_taken(state, capacity).items():
            if taken > most:
                counted = "the members' shares" if name == "orders_max" else "those that were removed"
                problem = f"{most} is too few: with {counted}, the venue needs {taken}"
                raise Refusal(f"capacity.{name}: {problem}; raise it, and restart")
    shares: Counter[int] = Counter()
    for key, id in state.ids.items() if change.instruments else ():
        shares[id % capacity.shards] += key[1] == "auction"
        if shares[id % capacity.shards] > AUCTION_SHARES_MAX:
            problem = f"a shard holds at most {AUCTION_SHARES_MAX} auction shares, delisted ones included"
            raise placed(state.instruments[key].given, places, f"{key[0]} is one too many: {problem}")
    clients = Counter(one.member for one in state.measures if isinstance(one, Block) and one.client)
    for member, count in clients.most_common(1):
        if count > BLOCKED_CLIENTS_MAX:
            problem = f"{member} already has {BLOCKED_CLIENTS_MAX} blocked end clients, which is the most"
            raise Refusal(f"{problem}; unblock one, or kill the member")


def raises_a_share(before: State, after: State) -> bool:
    shares = _shares(before)
    return any(share > shares.get(number, 0) for number, share in _shares(after).items())


def check_pool(
    before: State, after: State, resting: Mapping[int, int], capacity: EngineSizes, is_open: bool
) -> None:
    """Refuses a share of one shard's order pool that another member's resting orders still occupy.

    A member above its share can only come down. But in an open venue one whose share is only now being
    lowered can still fill the old one.
    """
    old = _shares(before) if is_open else {}
    claims = {n: max(share, resting.get(n, 0), old.get(n, 0)) for n, share in _shares(after).items()}
    if (total := sum(claims.values())) > capacity.orders_max:
        shares = _shares(after)
        over = ", ".join(code for code, n in after.member_numbers.items() if claims[n] > shares[n])
        problem = f"the shares come to {total} of {capacity.orders_max}, counting what {over} may still hold"
        mend = "lower shares first and raise others once those orders have gone, or raise the capacity"
        raise Refusal(f"capacity.orders_max: {problem}; {mend}")


def _shares(state: State) -> dict[int, int]:
    numbers = state.member_numbers
    return {
        numbers[code]: 0 if stored.removed else stored.now.orders_max
        for code, stored in state.members.items()
    }
