"""The operator's actions and queries. Each is one class, which holds its fields, its help and its rule.

The admin socket, the command line, the scenario reader and the ledger's wording are built from these classes.
"""

import inspect
from types import ModuleType
from typing import TypeVar

from vorvel_hft.operations.actions import (
    alerts,
    cancellations,
    editions,
    files,
    issuers,
    listing,
    market,
    members,
    obligations,
    parameters,
    queries,
)
from vorvel_hft.operations.actions.base import Action, Op, Query

__all__ = ["ACTIONS", "QUERIES", "Action", "Query"]

_AnyOp = TypeVar("_AnyOp", bound=Op)


def _declared(base: type[_AnyOp], *modules: ModuleType) -> dict[str, type[_AnyOp]]:
    """By tag, in source order, which the help follows. A shared base class has no tag of its own."""
    return {
        str(kind.__struct_config__.tag): kind
        for module in modules
        for kind in vars(module).values()
        if inspect.isclass(kind) and issubclass(kind, base) and kind.__struct_config__.tag != kind.__name__
    }


ACTIONS = _declared(
    Action, files, editions, listing, parameters, market, members, obligations, alerts, cancellations, issuers
)
QUERIES = _declared(Query, queries)
