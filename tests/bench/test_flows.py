"""Flow files, generated flows and the digest."""

import hashlib
import re

import numpy as np
import pytest

from bench.flow import CANCEL, MODIFY, NEW, digest, load_flow
from bench.generate import QUIET_DEPTH, market_flow, quiet_flow
from vorvel_hft.errors import UserError

GOOD = {
    "type": [0, 0, 1],
    "side": [0, 1, 0],
    "ioc": [0, 0, 0],
    "id": [1, 2, 1],
    "qty": [5, 5, 0],
    "price": [99, 101, 0],
    "tick": "0.01",
    "reference_price": "1",
}


def saved(folder, **changes):
    np.savez(
        folder / "flow.npz", **{name: value for name, value in (GOOD | changes).items() if value is not None}
    )
    return folder / "flow.npz"


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"qty": None}, 'it has no array "qty"'),
        ({"type": [0, 3, 1]}, "type, row 1: 3 is not from 0 to 2"),
        ({"qty": [5, -5, 0]}, "qty, row 1: -5 is not from 0 to"),
        ({"price": [0.99, 1.01, 0]}, "price: not a one-dimensional array of integers"),
        ({"side": [0, 1]}, "side: it has 2 rows, but type has 3"),
        ({"id": [1, 1, 1]}, "id: 1 names two new orders"),
        ({"tick": "0,01"}, "tick: not a price"),
        ({"tick": "0.00001"}, "tick: not a price"),
        ({"reference_price": "0"}, "reference_price: not a price"),
        ({"tick": "10000000"}, "price, row 1: 101 ticks are over"),
        ({"id": np.array([1, 2, None])}, "not an .npz file of plain arrays"),
        ({name: np.zeros(0, int) for name in list(GOOD)[:6]}, "it has no messages"),
    ],
)
def test_a_wrong_array_is_named(tmp_path, changes, problem):
    path = saved(tmp_path, **changes)
    with pytest.raises(UserError, match=re.escape(f"{path}: {problem}")):
        load_flow(path)


@pytest.mark.parametrize("kept", [0, 200])
def test_a_file_that_was_cut_short_is_refused(tmp_path, kept):
    path = saved(tmp_path)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(UserError, match=r"not an \.npz file"):
        load_flow(path)


def test_the_digest_hashes_a_line_for_each_trade():
    assert (
        digest([(1, 2, 3, 4, 5), (6, 7, 8, 9, 10)]) == hashlib.sha256(b"1,2,3,4,5\n6,7,8,9,10\n").hexdigest()
    )


def test_a_seed_decides_a_flow_with_every_kind_of_message():
    first, again, other = (market_flow(5000, seed) for seed in (1, 1, 2))
    assert len(first) == 5000
    assert set(first.type) == {NEW, CANCEL, MODIFY}
    assert first.ioc.any()
    assert np.array_equal(first.price, again.price)
    assert not np.array_equal(first.price, other.price)


def test_a_quiet_flow_keeps_its_depth():
    assert quiet_flow(5000).live_orders_max() == QUIET_DEPTH + 2


def test_a_cancel_before_its_order_frees_no_room(tmp_path):
    assert load_flow(saved(tmp_path, type=[1, 0, 0])).live_orders_max() == 3
