"""A channel in memory, whose faults are a test's to choose."""

from vorvel_hft.aeron.memory import memory_pair as memory_pair
