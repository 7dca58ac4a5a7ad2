"""The states of a host, and the table of transitions between them. The simulator runs this table too."""

import enum


class State(enum.StrEnum):
    JOINING = "joining"  # no thread may run until the other host has been heard
    PLANNING = "planning"  # the shared memory is made
    RECOVERING = "recovering"  # threads start, and shards replay their journals
    WAITING = "waiting"  # recovered, but members may not trade here yet
    TAKING_OVER = "taking over"  # a promoted standby's shards stop following
    OPENING = "opening"  # the shards get whatever the ledger has and they lack
    OPEN = "open"
    RESTARTING = "restarting"  # a thread has ended, and those that depend on it are stopped
    STARTING_OVER = "starting over"  # every child is stopped, and the host joins again
    STOPPED = "stopped"


class Condition(enum.Flag):
    """What can hold on a host. The supervisor sees the first four, and the host's role sees the rest."""

    STOP_ASKED = enum.auto()
    THREAD_ENDED = enum.auto()
    THREADS_READY = enum.auto()  # each has started, and has answered every command
    HOPELESS = enum.auto()  # another start would not help
    MAY_RUN = enum.auto()
    FOLLOWING = enum.auto()  # the shards apply another host's journals
    ADMITTING = enum.auto()  # members may be logged in
    MUST_REJOIN = enum.auto()


ALWAYS = Condition(0)
INTERRUPTIONS = Condition.STOP_ASKED | Condition.HOPELESS | Condition.MUST_REJOIN | Condition.THREAD_ENDED

_ANY = frozenset(State) - {State.STOPPED}
_WITH_THREADS = _ANY - {State.JOINING, State.PLANNING, State.STARTING_OVER}

# From any of these states, when all of these conditions hold, go to this state. The first row that fits wins.
TRANSITIONS: list[tuple[frozenset[State] | set[State], Condition, State]] = [
    (_ANY, Condition.STOP_ASKED, State.STOPPED),
    (_ANY, Condition.HOPELESS, State.STOPPED),
    (_ANY - {State.STARTING_OVER}, Condition.MUST_REJOIN, State.STARTING_OVER),
    (_WITH_THREADS, Condition.THREAD_ENDED, State.RESTARTING),
    ({State.JOINING}, Condition.MAY_RUN, State.PLANNING),
    ({State.PLANNING}, ALWAYS, State.RECOVERING),
    ({State.RECOVERING}, Condition.THREADS_READY, State.WAITING),
    ({State.WAITING}, Condition.ADMITTING | Condition.FOLLOWING, State.TAKING_OVER),
    ({State.WAITING}, Condition.ADMITTING, State.OPENING),
    ({State.TAKING_OVER}, Condition.THREADS_READY, State.OPENING),
    ({State.OPENING}, ALWAYS, State.OPEN),
    ({State.RESTARTING}, ALWAYS, State.RECOVERING),
    ({State.STARTING_OVER}, ALWAYS, State.JOINING),
]


def next_state(state: State, holding: Condition) -> State | None:
    """None if the host stays where it is."""
    return next((to for sources, needed, to in TRANSITIONS if state in sources and needed in holding), None)
