"""What every request is made of, and the check of its limits."""

from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta

from vorvel_hft.errors import UserError
from vorvel_hft.reference.instrument import Segment

WHO_LENGTH_MAX = 64
WHY_LENGTH_MAX = 1000
NAME_LENGTH_MAX = 256

Name = Annotated[str, Meta(min_length=1, max_length=NAME_LENGTH_MAX)]
Isin = Annotated[Name, Meta(description="The instrument.")]
WhichSegment = Annotated[Segment | None, Meta(description="Needed only if the ISIN is in several segments.")]
MemberCode = Annotated[Name, Meta(description="The member's code.")]
_AnyIsin = Annotated[Name | None, Meta(description="The instrument; leave it out for a whole segment.")]
_AnySegment = Annotated[Segment | None, Meta(description="A whole segment, or the one that the ISIN is in.")]


class Op(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="op"):
    @property
    def op(self) -> str:
        return str(self.__struct_config__.tag)


class Action(Op, frozen=True, kw_only=True):
    who: Annotated[str, Meta(min_length=1, max_length=WHO_LENGTH_MAX, description="Who takes the action.")]
    why: Annotated[str, Meta(min_length=1, max_length=WHY_LENGTH_MAX, description="Why, for the record.")]


class Query(Op, frozen=True, kw_only=True):
    pass


class OnInstrument(Action, frozen=True, kw_only=True):
    isin: Isin
    segment: WhichSegment = None


class OnInstruments(Action, frozen=True, kw_only=True):
    isin: _AnyIsin = None
    segment: _AnySegment = None


_AnyOp = TypeVar("_AnyOp", bound=Op)


def validated(op: _AnyOp) -> _AnyOp:
    """As if it had come as JSON, so that its limits hold whoever made it. Raises UserError."""
    try:
        op = msgspec.json.decode(msgspec.json.encode(op), type=type(op))
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise UserError(f"{op.op}: {error}") from None
    if isinstance(op, Action) and (op.who.isspace() or op.why.isspace()):
        raise UserError(f"{op.op}: say who takes the action, and why")
    return op
