"""Members and their sessions, and the kill function."""

import re
from typing import Annotated, Literal

from msgspec import Meta

from vorvel_hft.addresses import allow_fault
from vorvel_hft.operations.actions.base import Action, MemberCode, Name
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.loading import amended
from vorvel_hft.operations.ports import Refusal, Session
from vorvel_hft.operations.records import Block, Change, Overridden
from vorvel_hft.reference import check_member_code
from vorvel_hft.reference.data import MemberSettings

_Session = Annotated[Name, Meta(description="The session's name.")]
_Hash = Annotated[Name, Meta(description="The argon2 hash of the password.", extra={"secret": True})]
_Client = Annotated[int, Meta(ge=1, le=2**32 - 1)]
_SESSION_NAME = re.compile(r"[!-~]{1,32}")


class OnTrader(Action, frozen=True, kw_only=True):
    member: Annotated[Name | None, Meta(description="The member; by itself, all that it does.")] = None
    session: Annotated[Name | None, Meta(description="One session.")] = None
    client: Annotated[_Client | None, Meta(description="The short code of a member's end client.")] = None


class Kill(OnTrader, frozen=True, kw_only=True, tag="kill"):
    """Cancel the orders and quotes of a member, a session or an end client, and block new ones."""

    def decide(self, context: Context) -> Change:
        block = _block(self, context)
        if block in context.state.measures:
            raise Refusal(f"{_name(block)} is already blocked")
        return Change(imposed=(block,))


class Unblock(OnTrader, frozen=True, kw_only=True, tag="unblock"):
    """Lift the block of one kill. Nothing that it cancelled comes back."""

    def decide(self, context: Context) -> Change:
        block = _block(self, context)
        if block not in context.state.measures:
            others = [
                _name(one)
                for one in context.state.measures
                if isinstance(one, Block) and one.member == block.member
            ]
            raise Refusal(
                f"no kill names {_name(block)}" + f"; those in force name {', '.join(others)}" * bool(others)
            )
        return Change(lifted=(block,))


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

    def decide(self, context: Context) -> Change:
        if self.member in context.state.members:
            raise Refusal(
                f'"{self.member}" is or was a member, and a code is never given twice; choose another'
            )
        member = MemberSettings(
            member=self.member,
            role=self.role,
            preferred_lp=self.preferred_lp,
            gold=self.gold,
            rate=self.rate,
            orders_max=self.orders_max,
        )
        check_member_code(member)
        return Change(members=(Overridden(given=member, filed=False),))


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

    def decide(self, context: Context) -> Change:
        if self.session in context.state.sessions:
            raise Refusal(
                f'"{self.session}" is or was a session, and a name is never given twice; choose another'
            )
        if not _SESSION_NAME.fullmatch(self.session):
            raise Refusal("a session's name has 1 to 32 printable ASCII characters, with no space")
        allow = () if self.allow is None else tuple(entry.strip() for entry in self.allow.split(","))
        if fault := allow_fault(allow):
            raise Refusal(f"allow: {fault}")
        session = Session(
            name=self.session,
            member=context.member(self.member),
            password_hash=self.password_hash,
            gateway=self.gateway or "",
            window=self.window,
            allow=allow,
            drop_copy=bool(self.drop_copy),
        )
        return Change(sessions=(Overridden(given=session, filed=False),))


class SetPassword(Action, frozen=True, kw_only=True, tag="set_password"):
    """Change a session's password from its next login."""

    session: _Session
    password_hash: _Hash

    def decide(self, context: Context) -> Change:
        stored = context.state.sessions[context.session(self.session)]
        return Change(sessions=(amended(stored, password_hash=self.password_hash),))


def _block(action: OnTrader, context: Context) -> Block:
    if action.session is None:
        if action.member is None:
            raise Refusal("give a member, a session, or a member and its end client")
        return Block(member=context.member(action.member), client=action.client)
    if action.client is not None:
        raise Refusal("an end client is its member's, on every session; give the member and not the session")
    # A session that the files have dropped can still have orders.
    stored = (
        context.state.sessions.get(action.session) or context.state.sessions[context.session(action.session)]
    )
    if action.member not in (None, stored.now.member):
        raise Refusal(f"session {action.session} is {stored.now.member}'s, not {action.member}'s")
    return Block(member=stored.now.member, session=action.session)


def _name(block: Block) -> str:
    if block.client:
        return f"client {block.client} of {block.member}"
    return f"session {block.session}" if block.session else f"member {block.member}"
