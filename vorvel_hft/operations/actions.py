"""All that an operator can ask of the desk. The command line and the scenario reader are built from these.

A class's docstring is its help, and a field's help is its Meta description. An action changes the venue, and
is recorded with who asked and why. A query only looks.
"""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal, TypeVar, get_args

import msgspec
from msgspec import Meta

from vorvel_hft.errors import UserError
from vorvel_hft.operations.mistrades.records import Basis, Decision, Kind
from vorvel_hft.reference.instrument import AgreementKind, Instrument, Segment

WHO_LENGTH_MAX = 64
WHY_LENGTH_MAX = 1000
NAME_LENGTH_MAX = 256
GUIDE_LENGTH_MAX = 2**20
ADMISSIONS_MAX = 10_000
ROWS_MAX = 10_000
MISTRADE_TRADES_MAX = 200

Parameter = Literal["limits", "tick", "max_sizes", "hours", "rfe"]

_Name = Annotated[str, Meta(min_length=1, max_length=NAME_LENGTH_MAX)]
_Isin = Annotated[_Name, Meta(description="The instrument.")]
_AnyIsin = Annotated[_Name | None, Meta(description="The instrument; leave it out for a whole segment.")]
_Which = Annotated[Segment | None, Meta(description="Needed only if the ISIN is in several segments.")]
_AnySegment = Annotated[Segment | None, Meta(description="A whole segment, or the one that the ISIN is in.")]
_Member = Annotated[_Name, Meta(description="The member's code.")]
_Session = Annotated[_Name, Meta(description="The session's name.")]
_Hash = Annotated[_Name, Meta(description="The argon2 hash of the password.", extra={"secret": True})]
_Rows = Annotated[int, Meta(ge=1, le=ROWS_MAX, description="The most rows to show, newest first.")]
_Time = Annotated[str, Meta(max_length=8)]
_Client = Annotated[int, Meta(ge=1, le=2**32 - 1)]
_NewPrice = Annotated[Decimal, Meta(description="The new reference price.")]


class _Op(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="op"):
    @property
    def op(self) -> str:
        return str(self.__struct_config__.tag)


class Action(_Op, frozen=True, kw_only=True):
    who: Annotated[str, Meta(min_length=1, max_length=WHO_LENGTH_MAX, description="Who takes the action.")]
    why: Annotated[str, Meta(min_length=1, max_length=WHY_LENGTH_MAX, description="Why, for the record.")]


class Query(_Op, frozen=True, kw_only=True):
    pass


class OnInstrument(Action, frozen=True, kw_only=True):
    isin: _Isin
    segment: _Which = None


class OnInstruments(Action, frozen=True, kw_only=True):
    isin: _AnyIsin = None
    segment: _AnySegment = None


# Reference data


class Load(Action, frozen=True, kw_only=True, tag="load"):
    """Apply what changed in the venue's files since they were last loaded, whole or not at all."""

    digest: Annotated[_Name, Meta(description="From the dry run. Any other difference is refused.")]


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


# Members


class OnTrader(Action, frozen=True, kw_only=True):
    member: Annotated[_Name | None, Meta(description="The member; by itself, all that it does.")] = None
    session: Annotated[_Name | None, Meta(description="One session.")] = None
    client: Annotated[_Client | None, Meta(description="The short code of a member's end client.")] = None


class Kill(OnTrader, frozen=True, kw_only=True, tag="kill"):
    """Cancel the orders and quotes of a member, a session or an end client, and block new ones."""


class Unblock(OnTrader, frozen=True, kw_only=True, tag="unblock"):
    """Lift the block of one kill. Nothing that it cancelled comes back."""


class AddMember(Action, frozen=True, kw_only=True, tag="add_member"):
    """Add a member. It can log in once it has a session."""

    member: _Member
    role: Annotated[Literal["order_flow_provider", "liquidity_provider"], Meta(description="It has one.")]
    preferred_lp: Annotated[_Name | None, Meta(description="An order flow provider's chosen LP.")] = None
    gold: Annotated[bool, Meta(description="A Gold member may trade bonds on its own account.")] = False
    orders_max: Annotated[int, Meta(description="Its share of each shard's order pool.")] = 20_000
    rate: Annotated[
        int | None, Meta(description="Transactions per second, 0 for no limit; by default the Guide's.")
    ] = None


class AddSession(Action, frozen=True, kw_only=True, tag="add_session"):
    """Give a member another session."""

    session: _Session
    member: _Member
    password_hash: _Hash
    gateway: Annotated[_Name | None, Meta(description="By default, the first.")] = None
    window: Annotated[int, Meta(ge=128, le=4096, description="Its commands in flight.")] = 256
    allow: Annotated[
        Annotated[str, Meta(min_length=1, max_length=4096)] | None,
        Meta(description="The addresses and networks that it may log in from, with commas between."),
    ] = None
    drop_copy: Annotated[bool | None, Meta(description="It gets the member's reports, and cannot trade.")] = (
        None
    )


class SetPassword(Action, frozen=True, kw_only=True, tag="set_password"):
    """Change a session's password from its next login."""

    session: _Session
    password_hash: _Hash


# Liquidity obligations


class StartAgreement(OnInstrument, frozen=True, kw_only=True, tag="start_agreement"):
    """Start a market making agreement, or change to another kind (Book 2, arts. 3, 6 and 8)."""

    member: _Member
    kind: Annotated[AgreementKind, Meta(description="The obligations.")]
    specialist: Annotated[bool, Meta(description="As a specialist; otherwise as a market maker.")] = False
    first_day: Annotated[date | None, Meta(description="Today or later; by default today.")] = None
    issuer_consent: Annotated[bool, Meta(description="A branded security's issuer has agreed.")] = False


class EndAgreement(OnInstrument, frozen=True, kw_only=True, tag="end_agreement"):
    """Publish a provider's exit, which takes 7, 15 or 30 days by where else it is listed (Book 2, art. 8)."""

    member: _Member
    last_day: Annotated[date | None, Meta(description="By default, the earliest that is allowed.")] = None


class OnCondition(OnInstruments, frozen=True, kw_only=True):
    condition: Annotated[
        Literal["stress", "exceptional"], Meta(description="Stressed market, or exceptional circumstances.")
    ]
    member: Annotated[
        _Name | None, Meta(description="One provider's own exceptional circumstances, which get no Notice.")
    ] = None


class Declare(OnCondition, frozen=True, kw_only=True, tag="declare"):
    """Declare stress or exceptional circumstances: on an instrument, a segment or all (Book 2, art. 9)."""


class EndCondition(OnCondition, frozen=True, kw_only=True, tag="end_condition"):
    """End stress or exceptional circumstances, named as they were declared."""


# Alerts


class Acknowledge(Action, frozen=True, kw_only=True, tag="acknowledge"):
    """Acknowledge an alert. `vorvel report alerts` then shows who did, and why."""

    alert: Annotated[_Name, Meta(description="Its id, as that report gives it.")]


class RecordOutsidePrice(OnInstrument, frozen=True, kw_only=True, tag="record_outside_price"):
    """Record a bond's trade on another venue, for an alert if it is far from our prices (Book 2, art. 24)."""

    venue: Annotated[_Name, Meta(description="Where it traded.")]
    price: Annotated[Decimal, Meta(description="The trade's price.")]
    qty: Annotated[int, Meta(description="Its nominal quantity.")]


# Trades


class CancelTrade(Action, frozen=True, kw_only=True, tag="cancel_trade"):
    """Cancel a trade, and tell both members and the public (Book 2, art. 22). No order is reopened.

    Today's statistics and reference price are corrected, and so is an auction share's current period. What a
    past midnight or the end of a period has decided stands.
    """

    trade_id: Annotated[int, Meta(ge=1, le=2**63 - 1, description="As in the members' fills.")]


_TradeIds = Annotated[
    tuple[Annotated[int, Meta(ge=1, le=2**63 - 1)], ...], Meta(min_length=1, max_length=MISTRADE_TRADES_MAX)
]
_FivePrices = Annotated[tuple[Decimal, ...], Meta(min_length=1, max_length=5)]


class Mistrade(Action, frozen=True, kw_only=True, tag="mistrade"):
    """Record a request to cancel trades made in error, show the working, and decide it (Book 2, art. 22)."""

    trade_ids: Annotated[_TradeIds | None, Meta(description="A new request's trades.")] = None
    kind: Annotated[Kind | None, Meta(description="Whether the counterparties have agreed.")] = None
    member: Annotated[_Name | None, Meta(description="The member that asks, or that made the error.")] = None
    received: Annotated[datetime | None, Meta(description="When it arrived, in Rome; by default now.")] = None
    request: Annotated[int | None, Meta(description="A recorded request, in place of a new one.")] = None
    best_bid: Annotated[Decimal | None, Meta(description="On another venue, at the time of the error.")] = (
        None
    )
    best_ask: Annotated[Decimal | None, Meta(description="Likewise.")] = None
    outside_prices: Annotated[_FivePrices | None, Meta(description="Up to 5 trades on other venues.")] = None
    basis: Annotated[Basis | None, Meta(description="Which of this venue's trades to average.")] = None
    market_move_pct: Annotated[Decimal | None, Meta(description="From those trades to the error.")] = None
    theoretical: Annotated[Decimal | None, Meta(description="A price from any other source.")] = None
    previous_reference: Annotated[
        Decimal | None,
        Meta(description="The reference price of the day before; by default the static price."),
    ] = None
    isin: Annotated[_Name | None, Meta(description="Which instrument the prices are for, if several.")] = None
    decision: Annotated[Decision | None, Meta(description="Without one, nothing is cancelled.")] = None


# The issuer's requests in the Equity Auction


class IssuerRequest(Action, frozen=True, kw_only=True):
    isin: _Isin


class EnterGate3(IssuerRequest, frozen=True, kw_only=True, tag="enter_gate3"):
    """The issuer asks to enter Gate 3 with the next period (Equity Auction Book 2, art. 13)."""


class LeaveGate3(IssuerRequest, frozen=True, kw_only=True, tag="leave_gate3"):
    """The issuer asks to leave Gate 3 with the next period (Equity Auction Book 2, art. 13)."""

    gate: Annotated[int, Meta(description="Gate 1 is only for a declared free float of at most 25%.")] = 2


class ChooseThreshold(IssuerRequest, frozen=True, kw_only=True, tag="choose_threshold"):
    """The issuer chooses Gate 2's threshold for the next period (Equity Auction Book 2, art. 16)."""

    threshold_pct: Annotated[Decimal, Meta(description="1, 1.2, 1.5, 2, 2.5 or 3.")]


class ChooseReductions(IssuerRequest, frozen=True, kw_only=True, tag="choose_reductions"):
    """The issuer opts for the free-float reductions, or gives them up (Equity Auction Book 2, art. 16)."""

    free_float_pct: Annotated[Decimal | None, Meta(description="Leave it out to give them up.")] = None


class NewReferencePrice(IssuerRequest, frozen=True, kw_only=True, tag="new_reference_price"):
    """The issuer gives a new reference price (Equity Auction Book 2, art. 19)."""

    price: _NewPrice
    ground: Annotated[
        Literal["no_trades", "ordinary", "extraordinary"],
        Meta(description="A period with no trades, or the kind of event that changed the issuer's finances."),
    ]


class RequestDelisting(IssuerRequest, frozen=True, kw_only=True, tag="request_delisting"):
    """The issuer asks for delisting after a period of thin trading (Equity Auction Book 2, art. 22)."""

    protection: Annotated[Literal["buyback", "other_venue"], Meta(description="How holders can still sell.")]


class SuspendForRights(IssuerRequest, frozen=True, kw_only=True, tag="suspend_for_rights"):
    """Suspend a share for a rights issue, which cancels its orders (Equity Auction Book 2, art. 24)."""


class ResumeAfterRights(IssuerRequest, frozen=True, kw_only=True, tag="resume_after_rights"):
    """Resume a share after a rights issue, in a new period (Equity Auction Book 2, art. 24)."""

    price: _NewPrice
    shares_outstanding: Annotated[int | None, Meta(description="If it has changed.")] = None
    threshold_pct: Annotated[Decimal | None, Meta(description="A new Reference Threshold.")] = None


class ChangeShares(IssuerRequest, frozen=True, kw_only=True, tag="change_shares"):
    """The issuer reports a new number of shares (Equity Auction Book 2, art. 25)."""

    shares_outstanding: Annotated[int, Meta(description="The new number.")]
    price: Annotated[
        Decimal | None, Meta(description="Needed if the change reaches the Reference Threshold.")
    ] = None


# Queries


class Status(Query, frozen=True, kw_only=True, tag="status"):
    """Show the venue: its day, phases, members, sessions, blocks, conditions and room."""


class DryRun(Query, frozen=True, kw_only=True, tag="dry_run"):
    """Show what a load of the venue's files would change, with the digest that applies it."""


class ShowInstrument(Query, frozen=True, kw_only=True, tag="show_instrument"):
    """Show an instrument: today's parameters, overrides, agreements, conditions and auction standing."""

    isin: _Isin
    segment: _Which = None


class ShowOrders(Query, frozen=True, kw_only=True, tag="show_orders"):
    """Show a member's live orders, quotes and requests for quotes."""

    member: _Member


class ShowTrades(Query, frozen=True, kw_only=True, tag="show_trades"):
    """Show the latest trades with their ids, cancelled ones included."""

    isin: Annotated[_Name | None, Meta(description="Only this instrument's.")] = None
    segment: _Which = None
    since: Annotated[date | None, Meta(description="The earliest day to look at; by default today.")] = None
    limit: _Rows = 50


class ShowNotices(Query, frozen=True, kw_only=True, tag="show_notices"):
    """Show the latest Notices."""

    limit: _Rows = 50


class ShowHistory(Query, frozen=True, kw_only=True, tag="show_history"):
    """Show the latest actions, refused ones included, with who took them and why."""

    limit: _Rows = 50


AnyAction = (
    Load
    | LoadGuide
    | Admit
    | Suspend
    | Resume
    | Delist
    | Terminate
    | SetLimits
    | SetPrice
    | SetTick
    | SetMaxSizes
    | SetHours
    | SetAuctionHours
    | SetRfe
    | Reset
    | EndHalt
    | HoldMarket
    | ReleaseMarket
    | Snapshot
    | Kill
    | Unblock
    | AddMember
    | AddSession
    | SetPassword
    | StartAgreement
    | EndAgreement
    | Declare
    | EndCondition
    | Acknowledge
    | RecordOutsidePrice
    | CancelTrade
    | Mistrade
    | EnterGate3
    | LeaveGate3
    | ChooseThreshold
    | ChooseReductions
    | NewReferencePrice
    | RequestDelisting
    | SuspendForRights
    | ResumeAfterRights
    | ChangeShares
)
AnyQuery = Status | DryRun | ShowInstrument | ShowOrders | ShowTrades | ShowNotices | ShowHistory

ACTIONS: dict[str, type[Action]] = {kind.__struct_config__.tag: kind for kind in get_args(AnyAction)}
QUERIES: dict[str, type[Query]] = {kind.__struct_config__.tag: kind for kind in get_args(AnyQuery)}

Op = TypeVar("Op", bound=_Op)


def validated(op: Op) -> Op:
    """As if it had come as JSON, so that its limits hold whoever made it. Raises UserError."""
    try:
        op = msgspec.json.decode(msgspec.json.encode(op), type=type(op))
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise UserError(f"{op.op}: {error}") from None
    if isinstance(op, Action) and (op.who.isspace() or op.why.isspace()):
        raise UserError(f"{op.op}: say who takes the action, and why")
    return op
