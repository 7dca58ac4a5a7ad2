"""Where the tests of data files write theirs."""

import pytest


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.csv"
