"""Members and their sessions, and the kill function."""

import re

from vorvel_hft.addresses import allow_fault
from vorvel_hft.operations import actions
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.loading import amended
from vorvel_hft.operations.ports import Refusal, Session
from vorvel_hft.operations.records import Block, Change, Overridden
from vorvel_hft.reference import check_member_code
from vorvel_hft.reference.data import MemberSettings

_SESSION_NAME = re.compile(r"[!-~]{1,32}")


def kill(action: actions.Kill, context: Context) -> Change:
    block = _block(action, context)
    if block in context.state.measures:
        raise Refusal(f"{_name(block)} is already blocked")
    return Change(imposed=(block,))


def unblock(action: actions.Unblock, context: Context) -> Change:
    block = _block(action, context)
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


def _block(action: actions.OnTrader, context: Context) -> Block:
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


def add_member(action: actions.AddMember, context: Context) -> Change:
    if action.member in context.state.members:
        raise Refusal(
            f'"{action.member}" is or was a member, and a code is never given twice; choose another'
        )
    member = MemberSettings(
        member=action.member,
        role=action.role,
        preferred_lp=action.preferred_lp,
        gold=action.gold,
        rate=action.rate,
        orders_max=action.orders_max,
    )
    check_member_code(member)
    return Change(members=(Overridden(given=member, filed=False),))


def add_session(action: actions.AddSession, context: Context) -> Change:
    if action.session in context.state.sessions:
        raise Refusal(
            f'"{action.session}" is or was a session, and a name is never given twice; choose another'
        )
    if not _SESSION_NAME.fullmatch(action.session):
        raise Refusal("a session's name has 1 to 32 printable ASCII characters, with no space")
    allow = () if action.allow is None else tuple(entry.strip() for entry in action.allow.split(","))
    if fault := allow_fault(allow):
        raise Refusal(f"allow: {fault}")
    session = Session(
        name=action.session,
        member=context.member(action.member),
        password_hash=action.password_hash,
        gateway=action.gateway or "",
        window=action.window,
        allow=allow,
        drop_copy=bool(action.drop_copy),
    )
    return Change(sessions=(Overridden(given=session, filed=False),))


def set_password(action: actions.SetPassword, context: Context) -> Change:
    stored = context.state.sessions[context.session(action.session)]
    return Change(sessions=(amended(stored, password_hash=action.password_hash),))
