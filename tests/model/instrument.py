"""Members, and an instrument's terms for the day: its hours, limits, ticks and sizes."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cache
from math import ceil, floor

from . import tables
from .calendars import is_open_day, previous_settlement_day


@dataclass
class Member:
    code: str
    is_lp: bool
    preferred_lp: str | None
    gold: bool


class Instrument:
    def __init__(self, fields):
        self.read_common_fields(fields)
        self.macro_class = fields["macro_class"]
        self.leveraged = fields.get("leveraged", False)
        self.notice = {
            key: Fraction(fields[key]) for key in ("tick", "limit1_pct", "limit2_pct") if key in fields
        }

        self.is_bond = self.segment == "bonds"
        self.is_certificate = self.segment == "certificates"
        self.is_share = self.macro_class in tables.SHARE_LIMITS
        self.is_etp_or_fund = self.macro_class in tables.ETP_LIMITS
        self.is_rfe = self.is_certificate or (self.is_etp_or_fund and fields.get("rfe", False))
        self.halt_length = timedelta(seconds=120 if self.is_bond else 60)  # Book 2, art. 19

        # Book 2, art. 12
        if self.is_bond or self.is_share:
            self.hours = time(9), time(17, 30)
            self.pre_trading_length = timedelta(minutes=20)
            self.update_times = tables.SHARE_UPDATE_TIMES if self.is_share else []
        else:
            hours = fields.get("open", "09:00"), fields.get("close", "17:30")
            self.hours = tuple(map(time.fromisoformat, hours))
            self.pre_trading_length = timedelta(minutes=10)
            self.update_times = tables.ETP_AND_CERTIFICATE_UPDATE_TIMES

        self.delisted_from = date.max
        if self.is_bond:  # Book 2, art. 20
            self.maturity = date.fromisoformat(fields["maturity"])
            self.delisted_from = previous_settlement_day(previous_settlement_day(self.maturity))

    def read_common_fields(self, fields):
        self.isin = fields["isin"]
        self.segment = fields["segment"]
        if self.segment not in tables.ORDER_TYPES:
            raise ValueError(f"the model has no {self.segment} segment")
        self.reference_price = Fraction(fields["reference_price"])
        self.lot = fields.get("lot", 1)
        self.liquidity_band = fields.get("liquidity_band", 1)
        self.specialists = fields.get("specialists", [])
        self.listed_lps = self.specialists + fields.get("market_makers", [])
        self.band = cache(self.band)  # the generator asks for the same few again and again

    def trades_on(self, day):
        return is_open_day(day) and day < self.delisted_from

    def start_day(self, day):
        self.today = day
        self.band.cache_clear()  # a bond's tick depends on the day
        self.trades_today = self.trades_on(day)
        self.open, self.close = (datetime.combine(day, hour) for hour in self.hours)
        self.pre_open = self.open - self.pre_trading_length
        updates = [datetime.combine(day, hour) for hour in self.update_times]
        self.updates = [update for update in updates if self.open <= update < self.close]
        self.static_price = self.dynamic_price = self.reference_price  # Book 2, art. 18
        limit1_pct, limit2_pct = self.table_limits()
        self.limit1_pct = self.notice.get("limit1_pct", limit1_pct)
        self.limit2_pct = self.notice.get("limit2_pct", limit2_pct)
        self.max_qty, self.max_value = self.table_sizes()

    def residual_life_days(self):
        return (self.maturity - self.today).days

    def table_limits(self):
        if self.is_bond:
            row = tables.row_up_to(tables.BOND_LIFE_BOUNDS_DAYS, self.residual_life_days())
            factor = 2 if self.static_price < tables.BOND_LIMITS_DOUBLE_BELOW else 1
            return [column[row] * factor for column in tables.BOND_LIMITS[self.macro_class]]
        if self.is_certificate:
            row = tables.row_up_to(tables.CERTIFICATE_LIMIT_BOUNDS, self.static_price)
            leverage = self.macro_class in tables.LEVERAGE_CERTIFICATES
            return [
                column[row] for column in (tables.LEVERAGE_LIMITS if leverage else tables.INVESTMENT_LIMITS)
            ]
        if self.is_share:
            return tables.SHARE_LIMITS[self.macro_class]
        return tables.ETP_LIMITS[self.macro_class][0 if self.leveraged else 1]

    def table_sizes(self):
        if self.is_certificate:
            leverage = self.macro_class in tables.LEVERAGE_CERTIFICATES
            value = tables.LEVERAGE_MAX_VALUE if leverage else tables.INVESTMENT_MAX_VALUE
            return min(floor(value / self.static_price), tables.CERTIFICATE_MAX_QTY), value
        return tables.BOND_MAX_QTY if self.is_bond else tables.EQUITY_MAX_QTY, tables.MAX_VALUE

    def tick(self, price):
        if "tick" in self.notice:
            return self.notice["tick"]
        if self.is_bond:
            fine_up_to = tables.BOND_FINE_TICK_UP_TO_DAYS.get(self.macro_class)
            fine = fine_up_to is not None and self.residual_life_days() <= fine_up_to
            return tables.BOND_FINE_TICK if fine else tables.BOND_COARSE_TICK
        if self.is_certificate:
            return tables.CERTIFICATE_TICKS[tables.row_up_to(tables.CERTIFICATE_TICK_BOUNDS, price)]
        if self.is_share or self.macro_class == "QFI":
            return tables.SHARE_TICKS[tables.row_below(tables.SHARE_TICK_BOUNDS, price)][
                self.liquidity_band - 1
            ]
        ticks = tables.EEE_TICKS if self.macro_class == "EEE" else tables.OTHER_ETP_TICKS
        return ticks[tables.row_below(tables.ETP_TICK_BOUNDS, price)]

    def band(self, centre, percent):
        """The bounds of a price limit, rounded inward to the tick grid."""
        low = max(centre * (100 - percent) / 100, self.tick(0))
        high = centre * (100 + percent) / 100
        return ceil(low / self.tick(low)) * self.tick(low), floor(high / self.tick(high)) * self.tick(high)

    def value(self, price, qty):
        return price * qty / (100 if self.is_bond else 1)

    def admits_order(self, member, own_account, algo):
        """Book 2, art. 2 and 3."""
        if member.is_lp:
            open_to_all = self.is_bond and not self.specialists
            return not self.is_rfe and (open_to_all or member.code in self.listed_lps)
        if self.is_bond:
            return not own_account or self.macro_class == "BSS" or member.gold
        return self.is_certificate or not (own_account or algo)

    def admits_quote(self, member):
        return member.is_lp and member.code in (self.specialists if self.is_rfe else self.listed_lps)
