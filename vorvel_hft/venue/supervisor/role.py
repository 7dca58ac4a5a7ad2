"""What one kind of host adds to the supervisor: the work of each state, and the conditions that it sees."""

from abc import ABC, abstractmethod
from contextlib import ExitStack

from vorvel_hft.venue.supervisor.launcher import Launcher
from vorvel_hft.venue.supervisor.states import Condition


class HostRole(ABC):
    """Only the main thread calls it. A `state` is a stack that is closed when the host leaves that state."""

    when_open = "the venue is open"
    when_stopped = "the venue has stopped"

    @abstractmethod
    def conditions(self) -> Condition: ...

    @abstractmethod
    def join(self, state: ExitStack) -> None:
        """JOINING."""

    @abstractmethod
    def plan(self) -> Launcher:
        """PLANNING."""

    def wait(self, state: ExitStack) -> None:  # noqa: B027
        """WAITING."""

    def take_over(self) -> None:  # noqa: B027
        """TAKING_OVER."""

    def prepare(self) -> None:  # noqa: B027
        """OPENING."""

    @abstractmethod
    def open(self, state: ExitStack) -> None:
        """OPEN. The threads have just been told to listen."""

    def start_over(self) -> None:  # noqa: B027
        """STARTING_OVER."""

    def tend(self) -> float | None:
        """Before each wait of the main loop. It may give the longest wait, in seconds."""
        return None
