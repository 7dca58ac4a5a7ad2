"""Actions on reference data, instruments, their parameters and the whole venue."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from vorvel_hft.operations.actions.base import Action, Name, OnInstrument, OnInstruments
from vorvel_hft.reference.instrument import Instrument

GUIDE_LENGTH_MAX = 2**20
ADMISSIONS_MAX = 10_000

Parameter = Literal["limits", "tick", "max_sizes", "hours", "rfe"]
_Time = Annotated[str, Meta(max_length=8)]

# Reference data


class Load(Action, frozen=True, kw_only=True, tag="load"):
    """Apply what changed in the venue's files since they were last loaded, whole or not at all."""

    digest: Annotated[Name, Meta(description="From the dry run. Any other difference is refused.")]


class LoadGuide(Action, frozen=True, kw_only=True, tag="load_guide"):
    """Load an edition of the Trading Guide's tables, which applies from the future date that it states."""

    text: Annotated[
        str, Meta(max_length=GUIDE_LENGTH_MAX, description="The edition, as TOML.", extra={"file": True})
    ]


class Admit(Action, frozen=True, kw_only=True, tag="admit"):
    """Admit instruments to trading, at once or from their listed_from (Book 2, art. 7)."""

    instruments: Annotated[
        tuple[Instrument, ...],
        Meta(min_length=1, max_length=ADMISSIONS_MAX, description="The instruments.", extra={"file": True}),
    ]


# An instrument's life


class Suspend(OnInstruments, frozen=True, kw_only=True, tag="suspend"):
    """Suspend an instrument or a segment until it is resumed. Its orders and quotes are cancelled."""


class Resume(OnInstruments, frozen=True, kw_only=True, tag="resume"):
    """End a suspension. Resuming a segment leaves suspended what was suspended by itself."""


class Delist(OnInstruments, frozen=True, kw_only=True, tag="delist"):
    """Delist an instrument or a segment: at once, which cancels its orders, or after a last day."""

    last_day: Annotated[date | None, Meta(description="Its last day of trading, today or later.")] = None


class Terminate(OnInstrument, frozen=True, kw_only=True, tag="terminate"):
    """Suspend an ETP that met its termination condition, and cancel its trades since (Book 2, art. 21)."""

    since: Annotated[datetime, Meta(description="When it was met, in Rome. That whole second is included.")]


# Trading parameters


class SetLimits(OnInstruments, frozen=True, kw_only=True, tag="set_limits"):
    """Replace the Guide's price limits, or switch them off, until they are reset (Book 2, art. 19)."""

    limit1_pct: Annotated[Decimal | None, Meta(description="Around the static price.")] = None
    limit2_pct: Annotated[Decimal | None, Meta(description="Around the dynamic price.")] = None
    off: Annotated[bool, Meta(description="Switch both limits off.")] = False


class SetPrice(OnInstrument, frozen=True, kw_only=True, tag="set_price"):
    """Set the static, dynamic or reference price (Book 2, arts. 17 and 19)."""

    static: Annotated[Decimal | None, Meta(description="The centre of Limit 1, until midnight.")] = None
    dynamic: Annotated[Decimal | None, Meta(description="The centre of Limit 2, until it next moves.")] = None
    reference: Annotated[
        Decimal | None, Meta(description="The next day's static price, unless a close computes another.")
    ] = None


class SetTick(OnInstruments, frozen=True, kw_only=True, tag="set_tick"):
    """Replace the Guide's tick until it is reset (Book 2, art. 16). Resting orders stay."""

    tick: Annotated[Decimal, Meta(description="One tick for every price.")]


class SetMaxSizes(OnInstruments, frozen=True, kw_only=True, tag="set_max_sizes"):
    """Replace the Guide's maximum quantity or countervalue until they are reset (Book 2, art. 16)."""

    max_qty: Annotated[int | None, Meta(description="The greatest quantity of an order.")] = None
    max_value: Annotated[int | None, Meta(description="Its greatest countervalue, in its currency.")] = None


class SetHours(OnInstruments, frozen=True, kw_only=True, tag="set_hours"):
    """Change the hours of continuous trading (Book 2, art. 19). A session that has closed stays closed."""

    open: Annotated[_Time, Meta(description="In Rome, as HH:MM.")]
    close: Annotated[_Time, Meta(description="Likewise.")]
    day: Annotated[date | None, Meta(description="For this day alone; otherwise until reset.")] = None


class SetAuctionHours(Action, frozen=True, kw_only=True, tag="set_auction_hours"):
    """Give the Equity Auction special hours on one day (Equity Auction Book 2, art. 12)."""

    day: Annotated[date, Meta(description="An open day, today or later.")]
    open: Annotated[_Time, Meta(description="When orders are first taken, in Rome.")]
    close: Annotated[_Time, Meta(description="When they are last taken or, on an auction day, uncrossed.")]
    freeze: Annotated[_Time | None, Meta(description="On an auction day, when the book is frozen.")] = None


class SetRfe(OnInstrument, frozen=True, kw_only=True, tag="set_rfe"):
    """Set an ETP's or fund's RFE Instrument Flag (Book 2, art. 3). Its providers' entries are cancelled."""

    rfe: Annotated[bool, Meta(description="Whether the specialist may validate its quotes.")]


class Reset(OnInstruments, frozen=True, kw_only=True, tag="reset"):
    """Undo the operator's change of a parameter: back to the files' value or, with none, the Guide's."""

    parameter: Annotated[Parameter, Meta(description="What to put back.")]


class EndHalt(OnInstrument, frozen=True, kw_only=True, tag="end_halt"):
    """End a circuit breaker's halt before its time (Book 2, art. 19)."""


# The whole venue


class HoldMarket(Action, frozen=True, kw_only=True, tag="hold_market"):
    """Halt every instrument until it is released, restarts included. Orders stay, and cancels work."""


class ReleaseMarket(Action, frozen=True, kw_only=True, tag="release_market"):
    """End the halt of hold-market, or of a start with --halted."""


class Snapshot(Action, frozen=True, kw_only=True, tag="snapshot"):
    """Have every shard begin a snapshot, which shortens the next recovery."""
