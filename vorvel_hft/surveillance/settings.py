"""The [supervision] table of the configuration: the thresholds of the alerts."""

from typing import Annotated

from msgspec import Meta

from vorvel_hft.tables import Table

_Count = Annotated[int, Meta(ge=2, le=10_000)]
_Seconds = Annotated[int, Meta(ge=1, le=3600)]
_Percent = Annotated[int, Meta(ge=1, le=100)]
_Value = Annotated[int, Meta(ge=0, le=10**12)]


class SupervisionSettings(Table, frozen=True, kw_only=True):
    otr_alert_pct: _Percent = 100  # of the Guide's limits and of its least number of orders
    rapid_orders: _Count = 20
    rapid_window_ms: Annotated[int, Meta(ge=1, le=3_600_000)] = 1000
    split_orders: _Count = 5
    split_window_seconds: _Seconds = 60
    split_value: _Value = 100_000  # in the instrument's currency
    stress_pct: _Percent | None = None  # by default the Guide's, as is the next
    leveraged_stress_pct: _Percent | None = None
    stress_window_seconds: _Seconds = 300
    repeated_halts: _Count = 3
    repeated_halts_window_seconds: Annotated[int, Meta(ge=1, le=86_400)] = 3600
    outside_value: _Value = 100_000  # in euros (Book 2, art. 24)
    outside_pct: _Percent = 10
