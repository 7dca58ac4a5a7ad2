"""The requests that only look."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from vorvel_hft.operations.actions.base import Isin, MemberCode, Name, Query, WhichSegment

ROWS_MAX = 10_000

_Rows = Annotated[int, Meta(ge=1, le=ROWS_MAX, description="The most rows to show, newest first.")]


class Status(Query, frozen=True, kw_only=True, tag="status"):
    """Show the venue: its day, phases, members, sessions, blocks, conditions and room."""


class DryRun(Query, frozen=True, kw_only=True, tag="dry_run"):
    """Show what a load of the venue's files would change, with the digest that applies it."""


class ShowInstrument(Query, frozen=True, kw_only=True, tag="show_instrument"):
    """Show an instrument: today's parameters, overrides, agreements, conditions and auction standing."""

    isin: Isin
    segment: WhichSegment = None


class ShowOrders(Query, frozen=True, kw_only=True, tag="show_orders"):
    """Show a member's live orders, quotes and requests for quotes."""

    member: MemberCode


class ShowTrades(Query, frozen=True, kw_only=True, tag="show_trades"):
    """Show the latest trades with their ids, cancelled ones included."""

    isin: Annotated[Name | None, Meta(description="Only this instrument's.")] = None
    segment: WhichSegment = None
    since: Annotated[date | None, Meta(description="The earliest day to look at; by default today.")] = None
    limit: _Rows = 50


class ShowNotices(Query, frozen=True, kw_only=True, tag="show_notices"):
    """Show the latest Notices."""

    limit: _Rows = 50


class ShowHistory(Query, frozen=True, kw_only=True, tag="show_history"):
    """Show the latest actions, refused ones included, with who took them and why."""

    limit: _Rows = 50
