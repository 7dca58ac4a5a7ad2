"""The base classes of actions and queries. A subclass's tag is its op, and its docstring is its help."""

from collections.abc import Iterator
from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta

from vorvel_hft.errors import UserError
from vorvel_hft.operations import views, wording
from vorvel_hft.operations.actions.fields import fields_of
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.records import Change
from vorvel_hft.reference.instrument import Segment

WHO_LENGTH_MAX = 64
WHY_LENGTH_MAX = 1000
NAME_LENGTH_MAX = 256
NAMED_INSTRUMENTS_MAX = 20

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

    def decide(self, context: Context) -> Change:
        """The action's rule. It changes nothing: it returns the change to record, or raises Refusal."""
        raise NotImplementedError

    def as_asked(self) -> str:
        """For the ledger: the op and its fields, with no secret and no file's content."""
        return " ".join([self.op, *self._terms()])

    def _terms(self) -> Iterator[str]:
        for field in fields_of(type(self)):
            name, value = field.name, getattr(self, field.name)
            if field.is_data_file:
                named = ",".join(instrument.isin for instrument in value[:NAMED_INSTRUMENTS_MAX])
                yield f"{name}={named}{wording.CUT * (len(value) > NAMED_INSTRUMENTS_MAX)}"
            elif isinstance(value, tuple):
                yield f"{name}={','.join(map(str, value))}"
            elif not (name in ("who", "why") or field.is_secret or field.is_file or value is None):
                yield f"{name}={str(value).lower() if isinstance(value, bool) else value}"


class Query(Op, frozen=True, kw_only=True):
    def answer(self, context: Context) -> views.Answer:
        """It only reads, and is not recorded. Raises Refusal."""
        raise NotImplementedError


class OnInstrument(Action, frozen=True, kw_only=True):
    isin: Isin
    segment: WhichSegment = None


class OnInstruments(Action, frozen=True, kw_only=True):
    isin: _AnyIsin = None
    segment: _AnySegment = None


_AnyOp = TypeVar("_AnyOp", bound=Op)


def validated(op: _AnyOp) -> _AnyOp:
    """Passes it through JSON, since msgspec checks a field's limits only in decoding. Raises UserError."""
    try:
        op = msgspec.json.decode(msgspec.json.encode(op), type=type(op))
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise UserError(f"{op.op}: {error}") from None
    if isinstance(op, Action) and (op.who.isspace() or op.why.isspace()):
        raise UserError(f"{op.op}: say who takes the action, and why")
    return op
