from contextlib import ExitStack

import pytest

from tests.support.stepped_venue import GatewayRig


@pytest.fixture
def make_rig(tmp_path):
    with ExitStack() as stack:

        def make(**terms):
            rig = GatewayRig(tmp_path, **terms)
            stack.enter_context(rig.sockets)
            return rig

        yield make
