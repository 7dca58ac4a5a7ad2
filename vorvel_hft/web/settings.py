"""The [web] table of the configuration."""

from vorvel_hft.tables import Table


class WebSettings(Table, frozen=True, kw_only=True):
    pass
