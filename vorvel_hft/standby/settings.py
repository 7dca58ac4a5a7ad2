"""The [standby] table of the configuration."""

from vorvel_hft.tables import Table


class StandbySettings(Table, frozen=True, kw_only=True):
    pass
