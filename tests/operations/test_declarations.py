"""Every action that is declared is found, has a rule, and is worded for the ledger."""

import importlib
import inspect
import pkgutil

import msgspec
import pytest

from vorvel_hft.operations import actions
from vorvel_hft.operations.actions import ACTIONS, QUERIES, Action, Query

BOND = {"segment": "bonds", "macro_class": "IGB", "reference_price": 100, "maturity": "2030-06-01"}


def test_every_action_has_a_rule_and_every_query_an_answer():
    assert [op for op, kind in ACTIONS.items() if kind.decide is Action.decide] == []
    assert [op for op, kind in QUERIES.items() if kind.answer is Query.answer] == []


def test_no_class_is_missed_for_want_of_a_tag_of_its_own_or_of_its_module_in_the_list():
    names = [one.name for one in pkgutil.iter_modules(actions.__path__, f"{actions.__name__}.")]
    declared = {
        kind
        for module in map(importlib.import_module, names)
        for _, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, Action | Query) and not kind.__subclasses__()
    }
    assert declared == {*ACTIONS.values(), *QUERIES.values()}


@pytest.mark.parametrize(
    ("op", "fields", "words"),
    [
        ("set_password", {"session": "A", "password_hash": "secret"}, "set_password session=A"),
        ("load_guide", {"text": "a whole file"}, "load_guide"),
        ("set_limits", {"isin": "A", "off": True}, "set_limits isin=A off=true"),
        ("mistrade", {"trade_ids": [1, 2]}, "mistrade trade_ids=1,2"),
        ("admit", {"instruments": [BOND | {"isin": "A"}] * 21}, f"admit instruments={'A,' * 19}A..."),
    ],
)
def test_the_ledgers_wording_has_no_secret_and_no_files_content(op, fields, words):
    assert msgspec.convert(fields | {"who": "me", "why": "a test"}, ACTIONS[op]).as_asked() == words
