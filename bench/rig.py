"""The name under which release 0.2.0's manual gives `running_venue` to those who write benchmarks."""

from bench.live_venue import running_venue

__all__ = ["running_venue"]
