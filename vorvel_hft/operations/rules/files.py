"""Loads of the venue's files."""

from vorvel_hft.errors import UserError
from vorvel_hft.operations import actions, loading, preflight
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change
from vorvel_hft.operations.state import State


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


def load(action: actions.Load, context: Context) -> Change:
    planned, _ = planned_load(context)
    if planned.change == Change():
        raise Refusal("the files say nothing new")
    if planned.digest != action.digest:
        raise Refusal("the difference is not the one that the dry run showed; do another, and use its digest")
    return planned.change
