"""No file imports a test module, and what the tests of several folders share comes from tests/support."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SHARED = {"support", "model", "simulation"}  # the last two are tools of their own


def imported_names(text, package):
    """In full, as `tests.support.waiting.metric`. Relative imports start from the package."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def wrong_imports(path, text):
    allowed = SHARED | {path.parts[1]}
    for name in imported_names(text, ".".join(path.parent.parts)):
        top, *parts = name.split(".")
        if top == "tests" and parts:
            is_test = any(part.startswith("test_") or part == "conftest" for part in parts)
            if is_test or parts[0] not in allowed:
                yield name


def test_tests_share_code_only_through_support():
    paths = sorted(path.relative_to(ROOT) for path in ROOT.glob("tests/**/*.py"))
    assert Path("tests/conftest.py") in paths
    wrong = [f"{path}: {name}" for path in paths for name in wrong_imports(path, (ROOT / path).read_text())]
    assert wrong == []


@pytest.mark.parametrize(
    ("file", "text", "is_wrong"),
    [
        ("tests/web/test_a.py", "from tests.support.waiting import metric", False),
        ("tests/web/test_a.py", "from tests import model", False),
        ("tests/web/test_a.py", "from tests.web.web_client import events", False),
        ("tests/web/test_a.py", "from tests.web.test_api import found", True),
        ("tests/web/test_a.py", "from . import test_api", True),
        ("tests/web/test_a.py", "import tests.model.test_model", True),
        ("tests/web/test_a.py", "def f():\n    from tests.conftest import folder", True),
        ("tests/demo/test_a.py", "from tests.web.web_client import events", True),
        ("tests/support/a.py", "from ..web import web_client", True),
    ],
)
def test_a_wrong_import_is_seen(file, text, is_wrong):
    assert any(wrong_imports(Path(file), text)) == is_wrong
