"""The [gateways.fix] table of the configuration."""

from vorvel_hft.tables import Table


class FixSettings(Table, frozen=True, kw_only=True):
    pass
