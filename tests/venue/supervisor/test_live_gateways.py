"""What the supervisor knows of its gateways' sessions while they have yet to answer."""

from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from tests.support.small_venue import write_config
from vorvel_hft.operations.ports import Access
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.config.plan import SessionPlan
from vorvel_hft.venue.config.planning import make_plan
from vorvel_hft.venue.config.reconcile import reconcile
from vorvel_hft.venue.supervisor.child import Child, Kind
from vorvel_hft.venue.supervisor.children import Children
from vorvel_hft.venue.supervisor.live_gateways import LiveGateways
from vorvel_hft.venue.supervisor.loop import Loop


def test_a_session_whose_removal_a_dead_gateway_never_confirmed_is_still_closed_for_it(folder):
    config = load_config(write_config(folder))
    plan = make_plan(config, reconcile(None, config, 0), Access(sessions=(), rates={}, session_members={}))
    session = SessionPlan(
        name="A", number=7, member="M", member_number=1, password_hash="", gateway=0, window=1, rate=0
    )
    loop = Loop()
    children = Children(loop)
    children.by_name["main"] = Child("main", Kind.THREAD, lambda: plan, {}, lambda: 0)  # with no process
    gateways = LiveGateways(loop, children, lambda: True)
    gateways.attach(SimpleNamespace(plan=replace(plan, sessions=[session])))
    with pytest.raises(InterruptedError, match='thread "main" does not answer'):
        gateways.tell(replace(gateways.table, sessions=[]))
    assert (gateways.table.sessions, gateways.sessions_on(0)) == ([], [7])
