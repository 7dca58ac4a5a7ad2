"""The [supervision] table of the configuration."""

from vorvel_hft.tables import Table


class SupervisionSettings(Table, frozen=True, kw_only=True):
    pass
