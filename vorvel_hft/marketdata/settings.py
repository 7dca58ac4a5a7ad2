"""The [feed] table of the configuration."""

from vorvel_hft.tables import Table


class FeedSettings(Table, frozen=True, kw_only=True):
    pass
