"""The [durability] table of the configuration."""

from typing import Literal

from vorvel_hft.tables import Table


class DurabilitySettings(Table, frozen=True, kw_only=True):
    level: Literal["process", "disk", "replica"] = "process"
