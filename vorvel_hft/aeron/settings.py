"""The [aeron] table of the configuration."""

from vorvel_hft.tables import Table


class AeronSettings(Table, frozen=True, kw_only=True):
    pass
