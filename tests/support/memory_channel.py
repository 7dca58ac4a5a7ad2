"""A channel in memory, whose faults are a test's to choose."""

from collections import deque

from vorvel_hft.aeron._aeron import SimulatedChannel


class MemoryChannel(SimulatedChannel):
    """One end. Its attributes are about what this end sends."""

    other: "MemoryChannel"

    def __init__(self, capacity: int) -> None:
        self.up = True
        self.cut = False  # it is taken and lost
        self.held = False  # it stays in flight
        self.capacity = capacity
        self.in_flight: deque[bytes] = deque()

    def carry(self, message: bytes) -> bool:
        if len(self.in_flight) >= self.capacity:
            return False
        if not self.cut:
            self.in_flight.append(message)
        return True

    def deliver(self) -> list[bytes]:
        if self.other.held:
            return []
        messages = list(self.other.in_flight)
        self.other.in_flight.clear()
        return messages

    def reconnect(self) -> None:
        for end in (self, self.other):
            end.in_flight.clear()


def memory_pair(capacity: int = 64) -> tuple[MemoryChannel, MemoryChannel]:
    first, second = MemoryChannel(capacity), MemoryChannel(capacity)
    first.other, second.other = second, first
    return first, second
