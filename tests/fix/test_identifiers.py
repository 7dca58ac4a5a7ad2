"""Identifiers that are longer than a ref, and the ClOrdIDs that a drop copy shows, in a real venue."""

from uuid import UUID

import pytest

from tests.support.fix_member import new_id, now, values
from tests.support.small_venue import BOND, SHARE


def long_id():
    return str(UUID(bytes=new_id().encode().rjust(16)))


@pytest.mark.parametrize(
    "make_id", [long_id, lambda: new_id().rjust(64, "~"), lambda: new_id().rjust(20, "~")]
)
def test_a_long_id_serves_wherever_a_short_one_does(floor, make_id):
    broker, second = floor.log_on("BROKER1"), floor.log_on("BROKER1.2")
    ids = [make_id() for _ in range(5)]
    assert values(broker.order(SHARE, 1, 10, "9.0001", id=ids[0]), "150 11") == f"8 {ids[0]}"
    order = broker.order(SHARE, 1, 10, "9", id=ids[0])
    assert values(order, "150 11") == f"0 {ids[0]}"
    assert values(broker.amend("G", order, "|40=2|38=20", ids[1]), "150 11 41") == f"5 {ids[1]} {ids[0]}"
    assert values(broker.order(SHARE, 1, 10, "9", id=ids[1]), "103 11") == f"6 {ids[1]}"
    assert values(broker.ask("H", f"11={ids[0]}|55={SHARE}|54=1"), "39 11") == f"0 {ids[1]}"
    assert values(broker.amend("F", order | {11: ids[2]}, id=ids[3]), "102 11 41") == f"1 {ids[3]} {ids[2]}"
    assert values(second.amend("F", order, id=ids[4]), "150 11 41") == f"4 {ids[4]} {ids[0]}"
    assert broker.expect("150 11") == f"4 {ids[1]}"
    assert values(broker.ask("q", f"11={ids[2]}|530=7|60={now()}"), "35 11") == f"r {ids[2]}"


def test_quotes_and_subscriptions_take_long_ids(floor):
    maker, broker, id = floor.log_on("MAKER1"), floor.log_on("BROKER1"), long_id()
    assert values(maker.ask("S", f"117={id}|55={BOND}|132=99|134=1000"), "297 117") == f"0 {id}"
    broker.order(BOND, 2, 1000, "99")
    assert maker.expect("150 11") == f"F {id}"
    maker.send("Z", f"117={id}|298=1|295=100|{'|'.join([f'55={BOND}'] * 100)}")
    assert {maker.expect("35 117") for _ in range(100)} == {f"AI {id}"}
    assert maker.ask("x", f"320={id}|559=0|55={SHARE}")[320] == id
    assert maker.ask("V", f"262={id}|263=1|264=0|265=0|267=1|269=0|146=1|55={SHARE}")[262] == id


@pytest.mark.parametrize("replayed", [False, True])
def test_a_drop_copy_has_each_report_under_the_ids_of_the_original(floor, replayed):
    broker, other = floor.log_on("BROKER2"), floor.log_on("BROKER1")
    copy = None if replayed else floor.log_on("BROKER2.copy")
    told = [broker.order(SHARE, 2, 7, "10.001", id=long_id()), broker.order(SHARE, 1, 10, "10", id=long_id())]
    told.append(broker.amend("G", told[-1], "|40=2|38=20"))
    other.order(SHARE, 2, 5, "10")
    told.append(broker.receive())
    told.append(broker.amend("G", told[-1], "|40=2|38=30", long_id()))
    refused = broker.amend("G", told[-1], "|40=2|44=10.001")
    told.append(broker.amend("F", told[-1]))
    copy = copy or floor.log_on("BROKER2.copy")
    copies = copy.until(lambda got: got.get(17) == told[-1][17])[-len(told) - 1 :]
    assert values(copies.pop(-2), "35 37 39 41 58") == values(refused, "35 37 39 41 58")
    tags = "11 41 17 150 39 54 38 44 40 59 14 151"
    assert [values(one, tags) for one in copies] == [values(one, tags) for one in told]
    copy.log_out()
