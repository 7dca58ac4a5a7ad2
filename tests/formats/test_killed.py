"""The folder that release 0.2.0 left after kill -9 recovers whole. make_killed.py says how it was made."""

import json
from contextlib import closing

from tests.formats.make import FINDINGS, in_shape_of
from tests.formats.make_killed import findings
from tests.support.fix_member import FixMember, values
from tests.support.journal_command import status_of
from tests.support.operator import Operator
from tests.support.shorthand import SHARE, briefly, buy
from tests.support.stored_formats import unpack
from vorvel_hft.venue.folders.report_data import open_report_data
from vorvel_hft.venue.launch import launch


def test_every_answered_command_is_there_and_the_sessions_resume(folder, capsys):
    unpack(folder, "killed-0.2.0")
    stored, data = json.loads((folder / FINDINGS).read_text()), folder / "data"
    assert (data / "supervision/figures.sqlite-wal").stat().st_size
    assert status_of("verify", data) == 0
    journals = [line for line in capsys.readouterr().out.splitlines() if "/journal: " in line]
    assert [" 0 of them past the last sync" in line for line in journals] == [False] * 3

    with launch(folder / "venue.toml") as venue, Operator(venue) as operator:
        found = findings(operator)
        assert all(in_shape_of(stored[name], found[name]) == stored[name] for name in found)
        assert [row["qty"] for row in found["trades"]] == [7, 30, 5, 10]
        assert [[row["open_qty"] for row in rows] for rows in found["orders"]] == [
            [10, 10, 15],
            [20],
            [],
            [93, 90],
        ]
        broker, maker = (operator.log_in(name, **fields) for name, fields in stored["sessions"].items())
        assert (briefly(broker.news()), briefly(maker.news())) == ([], ["fill quote 7"])

        with closing(FixMember("BROKER2")) as fix:
            fix.next_out, fix.next_in = stored["fix"]
            assert fix.log_on(venue.endpoints.gateways[0].fix, f"|789={fix.next_in}")[35] == "A"
            assert values(fix.until(lambda got: got[35] == "8")[-1], "11 32 151") == "offer 30 20"
            broker.ask(buy("after", 20, "10.2", SHARE))
            assert values(fix.until(lambda got: got[35] == "8")[-1], "11 32 151") == "offer 20 0"
        with closing(open_report_data(data)) as report_data:
            assert sorted(row["qty"] for row in report_data.query("SELECT * FROM trades")) == [
                5,
                7,
                10,
                20,
                30,
            ]
    assert (venue.stop(), venue.stderr) == (0, "")
    assert status_of("verify", data) == 0
