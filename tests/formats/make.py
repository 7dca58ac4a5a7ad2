"""Stores a small venue's folder, as this release writes it: python -m tests.formats.make

Later releases must open it, so an archive is never made again once released. A new format gets its own.
"""

import json
import tarfile
import time
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from tests.support import small_venue
from tests.support.operator import Operator, made_up_isin
from tests.support.segments_venue import AUCTION_SHARE, BOND_ON_RFQ, SHARE_IN_AUCTION
from tests.support.shorthand import BOND, RFE_ETP, SHARE, buy, flagged_quote, quote, sell, validation
from tests.support.stored_formats import archive_of
from tests.support.waiting import kill_all
from vorvel_hft import reference
from vorvel_hft.reference.calendar import SECOND_NS, midnight
from vorvel_hft.venue.config import hash_password
from vorvel_hft.venue.folders.registry import REGISTRY_VERSION
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire import messages as m

FINDINGS = "findings.json"
AUCTION, RFQ = 6, 7
NEW_PASSWORD = "set by the operator"
DOLLAR_BOND, DELISTED = made_up_isin(1), made_up_isin(2)
_MONDAY, _FAR = date(2026, 3, 9), date(2026, 3, 27)
_FILES = {
    "instruments": "isin;segment;macro_class;reference_price;maturity;currency;lot\n"
    f"{DOLLAR_BOND};bonds;GB;98,5;31/12/2030;USD;1.000\n",
    "agreements": f"member;isin;segment;role;kind\nMAKER1;{DOLLAR_BOND};bonds;market_maker;mifid\n",
    "rates": "currency;day;units_per_euro\nUSD;05/03/2026;1,08\n",
    "holidays": "day\n02/06/2026\n",
}
_TODAY = ("phase", "static_price", "dynamic_price", "reference_price", "low", "high", "max_qty", "close_time")


def findings(operator):
    """What the venue knows, less all that moves with its clock."""
    instruments = [(small_venue.BOND, "bonds"), (small_venue.BOND, "rfq"), (AUCTION_SHARE, None)]
    instruments += [(isin, None) for isin in (*small_venue.ISINS[1:], DOLLAR_BOND, DELISTED)]
    views = [operator.show("show_instrument", isin=isin, segment=segment) for isin, segment in instruments]
    status = operator.show("status")
    return {
        "instruments": [view | {"today": {name: view["today"][name] for name in _TODAY}} for view in views],
        "status": {name: status[name] for name in ("members", "sessions", "measures", "phases")},
        "orders": [operator.show("show_orders", member=one["member"]) for one in small_venue.MEMBERS],
        "trades": operator.show("show_trades", since=date(2026, 3, 6)),
        "notices": operator.show("show_notices"),
        "history": operator.show("show_history"),
    }


def in_shape_of(stored, found):
    """Without the fields that later releases have added."""
    if isinstance(stored, dict) and isinstance(found, dict):
        return {name: in_shape_of(stored[name], value) for name, value in found.items() if name in stored}
    if isinstance(stored, list) and isinstance(found, list) and len(stored) == len(found):
        return list(map(in_shape_of, stored, found))
    return found


def trade_on_friday(operator):
    def accepted(session, *commands):
        reports = operator.member(session).ask(*commands)
        assert not any(isinstance(report, m.Reject) for report in reports), reports
        return reports

    accepted("MAKER1", quote(BOND))
    accepted("BROKER1", buy("lifts"), buy("rests", price=99, validity=m.Validity.GTD, expire_date=_FAR))
    accepted("BROKER2", sell("a", 20, "10.2", SHARE), sell("b", 20, "10.4", SHARE))
    accepted("BROKER1", buy("both", 40, "10.4", SHARE))

    accepted("SPECIALIST1", flagged_quote())
    accepted("BROKER1", buy("staged", instrument=RFE_ETP))
    accepted("SPECIALIST1", validation())

    accepted("BROKER1", buy("bids", 700, "10.2", AUCTION, validity=m.Validity.GTD, expire_date=_FAR))
    accepted("BROKER2", sell("offers", 500, "10.2", AUCTION, validity=m.Validity.AUCTION))

    asked = (m.RfqRequestProvider(member="MAKER1"),)
    request = m.RfqRequest(instrument=RFQ, ref="r", sides=m.RfqSides.BUY, qty=10**6, providers=asked)
    rfq_id = accepted("BROKER1", request)[0].rfq_id
    answer = accepted("MAKER1", m.RfqAnswer(instrument=RFQ, ref="a", rfq_id=rfq_id, ask=Decimal("100.25")))[0]
    accepted("BROKER1", m.RfqAccept(instrument=RFQ, ref="r", answer_id=answer.answer_id, side=m.Side.BUY))


def act_on_friday(operator):
    do, share, etp = operator.do, small_venue.SHARE, small_venue.ETP
    guide = max(Path(reference.__file__).parent.glob("guide-*.toml")).read_text("utf-8")
    do("cancel_trade", trade_id=operator.show("show_trades", isin=share)[0]["trade_id"])
    do("load_guide", text=guide.replace("applies_from = 2026", "applies_from = 2027"))
    do("admit", instruments=[small_venue.INSTRUMENTS[1] | {"isin": DELISTED}])
    do("delist", isin=DELISTED)
    do("suspend", isin=small_venue.CERTIFICATE)
    do("set_limits", isin=share, limit1_pct=10)
    do("set_price", isin=etp, reference=51)
    do("set_hours", isin=etp, open="09:00", close="15:00")
    do("declare", segment="bonds", condition="stress")
    do("end_agreement", isin=etp, member="MAKER1")
    do("add_member", member="ADDED", role="order_flow_provider", orders_max=10)
    do("add_session", session="ADDED", member="ADDED", password_hash=hash_password(NEW_PASSWORD, cheap=True))
    do("kill", member="BROKER2", client=7)
    operator.refusal("resume", isin=share)


def live_through(folder):
    for kind, text in _FILES.items():
        (folder / f"{kind}.csv").write_text(text)
    tables = small_venue.venue_tables()

    @contextmanager
    def running(moment, shards=2, killed=False):
        path = small_venue.write_config(
            folder,
            shards=shards,
            idle="block",
            gateways=[{"name": "main"}],
            sessions=tables["sessions"],  # once, since another salt would be a change of the files
            instruments=[
                *small_venue.INSTRUMENTS,
                SHARE_IN_AUCTION,
                BOND_ON_RFQ | {"market_makers": ["MAKER1"]},
            ],
            reference={kind: f"{kind}.csv" for kind in _FILES},
            market={"equity_rfe_timeout_ms": 60_000},
            durability={"log_buffer_bytes": 1 << 20},
            venue={"clock_start": datetime.fromisoformat(moment)},
        )
        with launch(path) as venue, Operator(venue) as operator:
            yield operator
            if killed:
                kill_all(venue)
        assert killed or (venue.stop(), venue.stderr) == (0, "")

    with running("2026-03-06T11:00", shards=1) as operator:
        trade_on_friday(operator)
        act_on_friday(operator)
    with running("2026-03-08T23:59:55") as operator:
        sunday = operator.info(SHARE)
        time.sleep((midnight(_MONDAY) - sunday.time) / SECOND_NS + 1)  # polling would fill the logs
        assert (sunday.day, operator.info(SHARE).day) == (date(2026, 3, 8), _MONDAY)
    with running("2026-03-09T10:00", killed=True) as operator:  # so there is a journal to replay as well
        operator.do("change_shares", isin=AUCTION_SHARE, shares_outstanding=10_000_500)
        operator.says(quote(BOND), session="MAKER1")
        operator.says(sell("monday", price="10.5", instrument=SHARE), session="BROKER2")
        return findings(operator)


def pack(folder, target):
    def anonymous(entry):
        return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    with tarfile.open(target, "x:xz") as archive:
        for path in sorted(path for path in folder.iterdir() if not path.is_socket()):
            archive.add(path, path.name, filter=anonymous)
    print(f"{target.name}: {target.stat().st_size:,} bytes")


def main():
    with small_venue.short_folder() as folder:
        (folder / FINDINGS).write_text(json.dumps(live_through(folder)))
        pack(folder, archive_of(REGISTRY_VERSION))


if __name__ == "__main__":
    main()
