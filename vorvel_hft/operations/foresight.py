"""Checks the state that a change would leave, so that no shard can refuse what the ledger has recorded."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date

from vorvel_hft.operations.ports import Refusal, Room
from vorvel_hft.operations.records import Block, Change
from vorvel_hft.operations.state import State
from vorvel_hft.reference import FieldError, Instrument, check_listings, check_preferred_lp
from vorvel_hft.reference.agreements import check_agreement
from vorvel_hft.reference.calendar import day_of
from vorvel_hft.reference.data import MemberSettings

# As the engine has them.
AUCTION_SHARES_MAX = 4096
BLOCKED_CLIENTS_MAX = 64


@contextmanager
def about(subject: str) -> Iterator[None]:
    try:
        yield
    except FieldError as error:
        raise Refusal(f"{subject}, {error}") from None


def foresee(state: State, change: Change, room: Room, now: int) -> State:
    """The state that the change would leave. Raises Refusal."""
    state = state.after(change, now)
    _check_consistency(state, change, day_of(now))
    _check_room(state, change, room)
    return state


def _check_consistency(state: State, change: Change, today: date) -> None:
    members = state.current_members()
    for code, member in members.items() if change.members else ():
        with about(code):
            check_preferred_lp(member, members)
    for session in change.sessions:
        if not session.removed and session.now.member not in members:
            raise Refusal(f'session {session.now.name}: "{session.now.member}" is not a member; add it first')
    keys = [held.now.key for held in change.instruments]
    keys += [held.now.instrument_key for held in change.agreements]
    if change.dropped_rates or change.holidays is not None or any(held.removed for held in change.members):
        keys += state.keys
    if change.market is not None:  # its calendar says when a bond is delisted
        keys += state.keys
    for key in dict.fromkeys(keys):
        if key not in state.instruments:
            raise Refusal(f"an agreement names {key[0]} in {key[1]}, which is not listed; admit it first")
        with about(key[0]):
            _check_instrument(state, state.instruments[key].now, members, today)


def _check_instrument(
    state: State, instrument: Instrument, members: Mapping[str, MemberSettings], today: date
) -> None:
    agreements = state.reference.agreements_on(instrument)
    coming = [one for one in agreements if (one.end or today) >= today]
    if not state.is_delisted(instrument, today):
        state.reference.rate(instrument.currency, today)
    if state.is_delisted(instrument, today) or state.instruments[instrument.key].removed:
        members = {code: held.now for code, held in state.members.items()}  # these can only leave
    check_listings(instrument, members)
    for agreement in coming:
        check_agreement(agreement, instrument, members, coming)
    for day in {max(one.start or today, today) for one in coming}:
        state.reference.with_listings(instrument, day)  # as that midnight will


def room_taken(state: State, room: Room) -> dict[str, tuple[int, int]]:
    """By the configuration's key: what is taken, on the fullest shard if it is for each, and the most."""
    listings = Counter(id % room.shards for id, _ in state.listings)
    return {
        "instruments_max": (len(state.instruments), room.instruments_max),
        "members_max": (len(state.members), room.members_max),
        "sessions_max": (len(state.sessions), room.sessions_max),
        "listings_max": (max(listings.values(), default=0), room.listings_max),
        "orders_max": (
            sum(member.orders_max for member in state.current_members().values()),
            room.orders_max,
        ),
    }


def _check_room(state: State, change: Change, room: Room) -> None:
    if change.members or change.sessions or change.instruments or change.agreements:
        for name, (taken, most) in room_taken(state, room).items():
            if taken > most:
                counted = "the members' shares" if name == "orders_max" else "those that were removed"
                problem = f"{most} is too few: with {counted}, the venue needs {taken}"
                raise Refusal(f"capacity.{name}: {problem}; raise it, and restart")
    if change.instruments:
        shares = Counter(id % room.shards for (_, segment), id in state.ids.items() if segment == "auction")
        if max(shares.values(), default=0) > AUCTION_SHARES_MAX:
            raise Refusal(
                f"a shard holds at most {AUCTION_SHARES_MAX} auction shares, delisted ones included"
            )
    clients = Counter(one.member for one in state.measures if isinstance(one, Block) and one.client)
    for member, count in clients.most_common(1):
        if count > BLOCKED_CLIENTS_MAX:
            problem = f"{member} already has {BLOCKED_CLIENTS_MAX} blocked end clients, which is the most"
            raise Refusal(f"{problem}; unblock one, or kill the member")


def raises_a_share(before: State, after: State) -> bool:
    shares = _shares(before)
    return any(share > shares.get(number, 0) for number, share in _shares(after).items())


def check_pool(before: State, after: State, resting: Mapping[int, int], room: Room, is_open: bool) -> None:
    """No share is promised out of room that another member's orders still take, on one shard.

    A member above its share can only come down. But in an open venue one whose share is only now being
    lowered can still fill the old one.
    """
    old = _shares(before) if is_open else {}
    claims = {n: max(share, resting.get(n, 0), old.get(n, 0)) for n, share in _shares(after).items()}
    if (total := sum(claims.values())) > room.orders_max:
        shares = _shares(after)
        over = ", ".join(code for code, n in after.member_numbers.items() if claims[n] > shares[n])
        problem = f"the shares come to {total} of {room.orders_max}, counting what {over} may still hold"
        mend = "lower shares first and raise others once those orders have gone, or raise the capacity"
        raise Refusal(f"capacity.orders_max: {problem}; {mend}")


def _shares(state: State) -> dict[int, int]:
    numbers = state.member_numbers
    return {numbers[code]: 0 if held.removed else held.now.orders_max for code, held in state.members.items()}
