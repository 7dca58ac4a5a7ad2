"""Loads of the venue's files."""

from typing import Annotated

from msgspec import Meta

from vorvel_hft.errors import UserError
from vorvel_hft.operations import loading, preflight
from vorvel_hft.operations.actions.base import Action, Name
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change
from vorvel_hft.operations.state import State


class Load(Action, frozen=True, kw_only=True, tag="load"):
    """Apply what changed in the venue's files since they were last loaded, whole or not at all."""

    digest: Annotated[Name, Meta(description="From the dry run. Any other difference is refused.")]

    def decide(self, context: Context) -> Change:
        planned, _ = planned_load(context)
        if planned.change == Change():
            raise Refusal("the files say nothing new")
        if planned.digest != self.digest:
            raise Refusal(
                "the difference is not the one that the dry run showed; do another, and use its digest"
            )
        return planned.change


def planned_load(context: Context) -> tuple[loading.Load, State]:
    """With the state that it would leave."""
    try:
        files = context.environment.read_files()
    except UserError as error:
        raise Refusal(str(error)) from None
    planned = loading.Load(context.state, files, context.today)
    return planned, preflight.checked_state(
        context.state, planned.change, context.capacity, context.now, files.places
    )
