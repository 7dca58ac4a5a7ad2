"""A venue of the usual members and instruments, on a Monday morning."""

import pytest

from tests.support.simulated_admin import Venue


@pytest.fixture
def venue():
    return Venue()
