"""Loads of the venue's files."""

from vorvel_hft.errors import UserError
from vorvel_hft.operations import actions, foresight, loading
from vorvel_hft.operations.case import Case
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change
from vorvel_hft.operations.state import State


def planned_load(case: Case) -> tuple[loading.Load, State]:
    """With the state that it would leave."""
    try:
        files = case.world.read_files()
    except UserError as error:
        raise Refusal(str(error)) from None
    planned = loading.Load(case.state, files, case.today)
    return planned, foresight.foresee(case.state, planned.change, case.room, case.now, files.places)


def load(action: actions.Load, case: Case) -> Change:
    planned, _ = planned_load(case)
    if planned.change == Change():
        raise Refusal("the files say nothing new")
    if planned.digest != action.digest:
        raise Refusal("the difference is not the one that the dry run showed; do another, and use its digest")
    return planned.change
