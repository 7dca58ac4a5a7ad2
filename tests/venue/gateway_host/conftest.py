from contextlib import ExitStack

import pytest


@pytest.fixture
def stack(folder):
    """It unwinds before the folder goes."""
    with ExitStack() as resources:
        yield resources
