"""Random requests for quotes pass the audit of every report."""

import pytest

from tests.market.random_rfqs import run


@pytest.mark.parametrize("seed", range(4))
def test_no_price_leaks_and_everything_balances(seed):
    audit, sent = run(seed)
    audit.check_all_is_over(sent)
    assert set(audit.outcomes) == {
        *((status, "NONE") for status in ("TRADED", "EXPIRED", "DECLINED")),
        *(("CANCELLED", reason) for reason in ("MEMBER", "DISCONNECT", "KILLED", "SUSPENDED")),
        *(("answer", status) for status in ("WITHDRAWN", "DECLINED", "EXPIRED")),
    }
