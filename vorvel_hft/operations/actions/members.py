"""Actions on members, their sessions and their liquidity obligations."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from vorvel_hft.operations.actions.base import Action, MemberCode, Name, OnInstrument, OnInstruments
from vorvel_hft.reference.instrument import AgreementKind

_Session = Annotated[Name, Meta(description="The session's name.")]
_Hash = Annotated[Name, Meta(description="The argon2 hash of the password.", extra={"secret": True})]
_Client = Annotated[int, Meta(ge=1, le=2**32 - 1)]

# Members


class OnTrader(Action, frozen=True, kw_only=True):
    member: Annotated[Name | None, Meta(description="The member; by itself, all that it does.")] = None
    session: Annotated[Name | None, Meta(description="One session.")] = None
    client: Annotated[_Client | None, Meta(description="The short code of a member's end client.")] = None


class Kill(OnTrader, frozen=True, kw_only=True, tag="kill"):
    """Cancel the orders and quotes of a member, a session or an end client, and block new ones."""


class Unblock(OnTrader, frozen=True, kw_only=True, tag="unblock"):
    """Lift the block of one kill. Nothing that it cancelled comes back."""


class AddMember(Action, frozen=True, kw_only=True, tag="add_member"):
    """Add a member. It can log in once it has a session."""

    member: MemberCode
    role: Annotated[Literal["order_flow_provider", "liquidity_provider"], Meta(description="It has one.")]
    preferred_lp: Annotated[Name | None, Meta(description="An order flow provider's chosen LP.")] = None
    gold: Annotated[bool, Meta(description="A Gold member may trade bonds on its own account.")] = False
    orders_max: Annotated[int, Meta(description="Its share of each shard's order pool.")] = 20_000
    rate: Annotated[
        int | None, Meta(description="Transactions per second, 0 for no limit; by default the Guide's.")
    ] = None


class AddSession(Action, frozen=True, kw_only=True, tag="add_session"):
    """Give a member another session."""

    session: _Session
    member: MemberCode
    password_hash: _Hash
    gateway: Annotated[Name | None, Meta(description="By default, the first.")] = None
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

    member: MemberCode
    kind: Annotated[AgreementKind, Meta(description="The obligations.")]
    specialist: Annotated[bool, Meta(description="As a specialist; otherwise as a market maker.")] = False
    first_day: Annotated[date | None, Meta(description="Today or later; by default today.")] = None
    issuer_consent: Annotated[bool, Meta(description="A branded security's issuer has agreed.")] = False


class EndAgreement(OnInstrument, frozen=True, kw_only=True, tag="end_agreement"):
    """Publish a provider's exit, which takes 7, 15 or 30 days by where else it is listed (Book 2, art. 8)."""

    member: MemberCode
    last_day: Annotated[date | None, Meta(description="By default, the earliest that is allowed.")] = None


class OnCondition(OnInstruments, frozen=True, kw_only=True):
    condition: Annotated[
        Literal["stress", "exceptional"], Meta(description="Stressed market, or exceptional circumstances.")
    ]
    member: Annotated[
        Name | None, Meta(description="One provider's own exceptional circumstances, which get no Notice.")
    ] = None


class Declare(OnCondition, frozen=True, kw_only=True, tag="declare"):
    """Declare stress or exceptional circumstances: on an instrument, a segment or all (Book 2, art. 9)."""


class EndCondition(OnCondition, frozen=True, kw_only=True, tag="end_condition"):
    """End stress or exceptional circumstances, named as they were declared."""
