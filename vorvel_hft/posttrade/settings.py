"""The [posttrade] table of the configuration."""

from vorvel_hft.tables import Table


class PostTradeSettings(Table, frozen=True, kw_only=True):
    pass
