from argparse import Namespace

import pytest

from bench import supervision


@pytest.mark.system
def test_both_days_are_followed_to_the_engines_last_trade():
    figures = supervision.run(Namespace(commands=20_000))
    assert 0 < figures["day"]["trades"] < figures["longer_day"]["trades"]
    assert figures["longer_day"]["events"] > 80_000
