"""Scripts that run through the real engine on a simulated clock."""

from vorvel_hft.scenario.reader import ScriptError
from vorvel_hft.scenario.runner import replay

__all__ = ["ScriptError", "replay"]
