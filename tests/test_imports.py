"""Imports run one way: a package uses only the layers below its own, and no module is in a cycle.

A Cython file that an extension includes counts as imported, and so does all that it imports or includes.
"""

import ast
import functools
import os
import re
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    ["bench", "codegen", "examples", "tests"],  # not installed
    ["cli"],
    ["demo", "journal"],
    ["venue"],
    ["web"],
    ["reports", "replication", "fix"],
    ["scenario", "posttrade", "marketdata"],
    ["admin", "surveillance", "gateway"],
    ["aeron", "operations", "shard"],
    ["storage", "client", "reference"],
    ["market", "monitor"],
    ["transport"],
    ["wire"],
    ["addresses", "tables"],
    ["errors"],
]
DEPTHS = {package: depth for depth, packages in enumerate(LAYERS) for package in packages}
VENUE_LAYERS = [
    ["run", "launch"],
    ["paired", "gateway_host"],
    ["supervisor"],
    ["children"],
    ["ipc"],
    ["config"],
    ["folders"],
    ["passwords", "__init__"],
]
# Each of these may use less than its layer allows.
ONLY = {"client": {"wire", "transport", "errors"}, "market": {"wire", "errors"}}
# The folders of cython_src that are not named for their package.
PACKAGE_OF_FOLDER = {"book": "market", "feed": "marketdata", "generated": "wire"}
PORTS = {"view_port.pxi"}  # declarations that belong to both sides, like those of wire/port.pxi

_CYTHON_IMPORT = re.compile(
    r"^\s*(from [\w.]+ c?import (?:\([^)]*\)|(?:.*\\\n)*.*)|c?import \w+(?:[.,].*| as .*| *#.*)?$)", re.M
)
_INCLUDE = re.compile(r"""^\s*include ["'](.+?)["']""", re.M)


@functools.cache
def imported_names(path, parent):
    return list(_imported_names(path, parent))


def _imported_names(path, parent):
    """In full, as `vorvel_hft.wire.codec.frames`. Relative imports start from the package `parent`."""
    text = path.read_text()
    if path.suffix not in (".py", ".pyi"):
        text = re.sub(r"\bcimport\b", "import", "\n".join(_CYTHON_IMPORT.findall(text)))
    for node in ast.walk(ast.parse(text, path)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), parent)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def with_includes(path, folder):
    yield path
    for name in _INCLUDE.findall(path.read_text()):
        included = next(one for base in (path.parent, folder) if (one := base / name).exists())
        yield from with_includes(Path(os.path.normpath(included)), folder)


def sources(root):
    """Each file with its module's name. An included file comes once for each extension that has it."""
    for path in sorted((root / "vorvel_hft").rglob("*")):
        if path.suffix in (".py", ".pyi", ".pxd") and not path.match("vorvel_hft/__main__.py"):
            yield ".".join(path.relative_to(root).with_suffix("").parts), path
    for path in sorted((root / "cython_src").rglob("*.pyx")):
        module = path.read_text().partition("\n")[0].split()[-1]
        yield from ((module, part) for part in with_includes(path, root / "cython_src"))


def packages_used(module, path, root):
    for name in imported_names(path, module.rpartition(".")[0]):
        top, package, inner, *_ = *name.split("."), "", ""
        if top in LAYERS[0]:
            yield top
        # A package's table of settings is plain data, which any other table may hold.
        elif top == "vorvel_hft" and package and not (inner == "settings" and module.endswith(".settings")):
            yield package
    if path.suffix == ".pxi" and path.name not in PORTS:
        folder, *rest = path.relative_to(root / "cython_src").parts
        if rest:
            yield PACKAGE_OF_FOLDER.get(folder, folder)


def wrong_imports(root):
    """As (the package, the one that it must not use, the file that does)."""
    for module, path in sources(root):
        package = module.split(".")[1]
        depth = len(LAYERS) if package == "__init__" else DEPTHS[package]  # every import runs that first
        allowed = ONLY.get(package) or {other for other in DEPTHS if DEPTHS[other] > depth}
        for other in sorted(set(packages_used(module, path, root)) - allowed - {package}):
            yield package, other, str(path.relative_to(root))


def module_graph(root):
    """The modules that each one names, at the top, in a function or for the type checker."""
    found = [(module.removesuffix(".__init__"), module, path) for module, path in sources(root)]
    graph = {name: set() for name, _, _ in found}
    for name, module, path in found:
        for imported in imported_names(path, module.rpartition(".")[0]):
            graph[name] |= {imported if imported in graph else imported.rpartition(".")[0]} & graph.keys()
        graph[name].discard(name)
    return graph


def wrong_venue_imports(graph):
    depths = {part: depth for depth, parts in enumerate(VENUE_LAYERS) for part in parts}
    parts = {name: [*name.split("."), "__init__"][2] for name in graph if name.startswith("vorvel_hft.venue")}
    return [
        (name, used)
        for name, part in parts.items()
        for used in graph[name] & parts.keys()
        if parts[used] != part and depths[parts[used]] <= depths[part]
    ]


@pytest.fixture(scope="module")
def graph():
    return module_graph(ROOT)


def test_no_module_is_in_a_cycle(graph):
    TopologicalSorter(graph).prepare()
    assert "vorvel_hft.venue.supervisor.states" in graph["vorvel_hft.venue.supervisor.supervisor"]


def test_each_folder_of_the_venue_uses_only_those_below_it(graph):
    assert wrong_venue_imports(graph) == []


def test_a_cycle_and_an_import_up_the_venues_layers_are_seen(tmp_path):
    files = {
        "config/a.py": "def f():\n    from vorvel_hft.venue.ipc import b",
        "ipc/b.py": "if TYPE_CHECKING:\n    from ..config.a import f",
    }
    for name, content in files.items():
        (path := tmp_path / "vorvel_hft/venue" / name).parent.mkdir(parents=True)
        path.write_text(content)
    graph = module_graph(tmp_path)
    assert wrong_venue_imports(graph) == [("vorvel_hft.venue.config.a", "vorvel_hft.venue.ipc.b")]
    with pytest.raises(CycleError):
        TopologicalSorter(graph).prepare()


def test_no_package_imports_from_its_own_layer_or_above():
    assert {path for _, path in sources(ROOT)} >= {
        *ROOT.glob("cython_src/**/*.p[xy][ix]"),
        ROOT / "vorvel_hft/errors.py",
    }
    assert list(wrong_imports(ROOT)) == []


@pytest.mark.parametrize(
    ("file", "text", "wrong"),
    [
        ("vorvel_hft/storage/a.py", "def f():\n    from vorvel_hft.venue.config.plan import Plan", {"venue"}),
        ("vorvel_hft/storage/a.py", "import os, vorvel_hft.client as peer", {"client"}),
        ("vorvel_hft/storage/a.py", "from ..venue import plan\nfrom . import segments", {"venue"}),
        ("vorvel_hft/storage/a.py", "from tests.support import wait_until", {"tests"}),
        ("vorvel_hft/storage/a.py", "from vorvel_hft.venue.config.settings import Capacity", {"venue"}),
        ("vorvel_hft/storage/settings.py", "from vorvel_hft.fix.settings import FixSettings", set()),
        (
            "vorvel_hft/client/settings.py",
            "from vorvel_hft import (\n    errors,\n    market,\n)",
            {"market"},
        ),
        ("vorvel_hft/__init__.py", "from vorvel_hft.client import Client", {"client"}),
        ("vorvel_hft/transport/_transport.pxd", "cimport vorvel_hft.aeron._aeron", {"aeron"}),
        ("cython_src/book/pool.pxi", "from vorvel_hft.transport._transport cimport Log", {"transport"}),
        ("cython_src/book/pool.pxi", "cdef f():\n    from vorvel_hft import (\n  wire, cli)", {"cli"}),
        ("cython_src/book/pool.pxi", "from ..transport._transport cimport Log", {"transport"}),
        ("cython_src/book/pool.pxi", 'include "../feed/reader.pxi"', {"marketdata"}),
        ("cython_src/book/pool.pxi", 'include "agent.pxi"', {"transport"}),
    ],
)
def test_an_import_the_wrong_way_is_seen(tmp_path, file, text, wrong):
    files = {
        "cython_src/market/a.pyx": '# distutils: name = vorvel_hft.market._a\ninclude "book/pool.pxi"',
        "cython_src/book/pool.pxi": "",
        "cython_src/feed/reader.pxi": "",
        "cython_src/agent.pxi": "from vorvel_hft.transport._transport cimport Agent",
    }
    for name, content in (files | {file: text}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    assert {other for _, other, _ in wrong_imports(tmp_path)} == wrong
