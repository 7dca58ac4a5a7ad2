"""The engine's call graph runs one way: a layer uses only the functions, types and constants below it."""

import functools
import re
from pathlib import Path

import pytest
from Cython.Compiler import ExprNodes, Nodes
from Cython.Compiler.TreeFragment import parse_from_strings

SOURCE = Path(__file__).parents[1] / "cython_src"
LAYERS = [
    "book",
    "generated",  # the messages, and the enums of the market's rules
    "market/state",
    "market/core",
    "market/rules",
    "market/control",
    "market/dispatch",
    "market",  # what Python and the feed see
]
DECLARATIONS = (
    Nodes.CNameDeclaratorNode,
    Nodes.CStructOrUnionDefNode,
    Nodes.CEnumDefNode,
    Nodes.CEnumDefItemNode,
    Nodes.FusedTypeNode,
    Nodes.DefNode,
    Nodes.PyClassDefNode,
)
# What these declare inside them is local: arguments, variables, fields and methods.
SCOPES = {"args", "body", "attributes"}


def walk(node, is_local=False):
    yield node, is_local
    for attribute in node.child_attrs:
        children = getattr(node, attribute, None)
        opens_scope = attribute in SCOPES and not isinstance(node, Nodes.CDefExternNode)
        for child in children if isinstance(children, list) else [children]:
            if child is not None:
                yield from walk(child, is_local or opens_scope)


@functools.cache
def statements(text):
    """For each top-level statement, the names that it defines and the names that it uses."""
    body = parse_from_strings("layer", re.sub(r"^include .*", "", text, flags=re.M)).body
    found = []
    for statement in body.stats if isinstance(body, Nodes.StatListNode) else [body]:
        defined, local, used = set(), set(), set()
        for node, is_local in walk(statement):
            if isinstance(node, DECLARATIONS):
                (local if is_local else defined).add(node.name)
            elif isinstance(node, Nodes.CClassDefNode):
                defined.add(node.class_name)
            elif isinstance(node, ExprNodes.NameNode | Nodes.CSimpleBaseTypeNode):
                used.add(node.name)
        found.append((defined - {None, ""}, used - local))
    return found


def layer_of(path):
    return LAYERS.index(path.rpartition("/")[0])


def upward_uses(sources):
    """As (the file, a name that it uses from a higher layer)."""
    homes = {name: path for path, text in sources.items() for names, _ in statements(text) for name in names}
    return {
        (path, name)
        for path, text in sources.items()
        for _, used in statements(text)
        for name in used & homes.keys()
        if layer_of(homes[name]) > layer_of(path)
    }


@pytest.fixture(scope="module")
def sources():
    patterns = ("book/**/*.pxi", "market/**/*.p[xy][ix]", "generated/messages.pxi", "generated/snapshot.pxi")
    paths = [path for pattern in patterns for path in SOURCE.glob(pattern)]
    return {str(path.relative_to(SOURCE)): path.read_text() for path in paths}


def test_no_layer_uses_one_above_it(sources):
    assert {layer_of(path) for path in sources} == set(range(len(LAYERS)))
    assert upward_uses(sources) == set()


@pytest.mark.parametrize(
    ("function", "callers"),
    [
        ("trade", {"try_trade", "continue_auction"}),
        ("record_trade", {"trade", "trade_with_answer"}),
        ("try_trade", {"match", "match_specialist", "join_and_uncross"}),
    ],
)
def test_only_the_auction_and_an_rfq_trade_without_the_guard(sources, function, callers):
    every = [statement for text in sources.values() for statement in statements(text)]
    assert {name for names, used in every if function in used for name in names} == callers


@pytest.mark.parametrize(
    ("layer", "code", "wrong"),
    [
        ("book", "cdef void f(Order* order):\n    retire(NULL, NULL, order)", {"retire"}),
        ("book", "cdef void f(Market* market):\n    pass", {"Market"}),
        ("book", "cdef struct S:\n    Instrument* owner", {"Instrument"}),
        ("book", "cdef bint f(Order* order):\n    return order.state & IS_QUOTE", {"IS_QUOTE"}),
        ("book", "cdef bint f(Order* order):\n    return order.validity == VALIDITY_GTT", {"VALIDITY_GTT"}),
        ("book", "cdef int64_t f():\n    return PRICE_LIMIT + BOND_RULES.rfe", {"PRICE_LIMIT", "BOND_RULES"}),
        ("market/state", "cdef void f(Market* market):\n    make_room(market)", {"make_room"}),
        ("market/core", "cdef void f(Market* market):\n    review_book(market, NULL)", {"review_book"}),
        ("market/rules", "cdef void f(Market* market):\n    advance(market, 1)", {"advance"}),
        ("market/control", "cdef void f(EnginePort* p):\n    p.apply = apply_records", {"apply_records"}),
        ("market/dispatch", "cdef f():\n    return Engine", {"Engine"}),
        ("market/rules", "cdef void f(Market* market):\n    enter(market, NULL, NULL)", set()),
        ("book", 'cdef int f(S* s, int halt):\n    """trade()"""\n    return s.match + halt  # hold', set()),
    ],
)
def test_a_use_of_a_higher_layer_is_seen(sources, layer, code, wrong):
    path = f"{layer}/new.pxi"
    assert upward_uses(sources | {path: code + "\n"}) == {(path, name) for name in wrong}
