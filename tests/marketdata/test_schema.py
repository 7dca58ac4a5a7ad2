"""The feed's schema, as the independent `sbe` package reads it."""

import datetime
import enum
from decimal import Decimal

from codegen import to_markdown
from codegen.schema import load_feed_schema, load_schemas
from tests.support.feed_scripts import example
from tests.support.sbe_peer import peer_for
from tests.support.stepped_feed import decoded, stream
from vorvel_hft.wire import codec, feed, internal


def as_the_peer_shows(block, layout):
    shown = {}
    for field in layout.fields:
        value = getattr(block, field.name)
        if isinstance(value, enum.Enum | bool):
            shown[field.name] = str(value).lower()
        elif field.type.kind == "decimal":
            shown[field.name] = {"mantissa": -(2**63) if value is None else int(value * Decimal(10_000))}
        elif field.type.kind == "date":
            shown[field.name] = 65535 if value is None else (value - datetime.date(1970, 1, 1)).days
        else:
            shown[field.name] = -(2**63) if value is None else value
    for name, entry in layout.groups.items():
        shown[name] = [as_the_peer_shows(one, entry) for one in getattr(block, name)]
    return shown


def test_the_peer_reads_what_the_feed_wrote():
    peer = peer_for("feed.xml")
    frames = b"".join(stream(example(name))[0] for name in ("auction", "operator", "rfe"))
    frames += feed.Subscribe(instruments=(feed.SubscribeInstrument(isin="X"),)).encode()
    frames += feed.Goodbye(text="no").encode() + feed.Gap(lost=3).encode() + feed.Heartbeat(seq=9).encode()
    layouts, seen = {one.name: one for one in load_feed_schema().messages}, set()
    for frame, ours in zip(codec.frames(frames), decoded(frames), strict=True):
        theirs = peer.decode(frame[6:])
        assert theirs.value == as_the_peer_shows(ours, layouts[theirs.message_name])
        assert (theirs.header["schemaId"], theirs.header["version"]) == (3, 1)
        assert ours.encode() == frame
        seen.add(theirs.message_name)
    assert seen == layouts.keys()


def test_the_types_that_it_shares_with_the_members_schema_are_the_same():
    ours, theirs = load_feed_schema().types, load_schemas()[0].types
    assert {"Phase", "Segment"} <= (shared := ours.keys() & theirs.keys())
    assert {name: ours[name] for name in shared} == {name: theirs[name] for name in shared}
    assert feed.Outcome.__members__ == internal.AuctionOutcome.__members__


def test_its_page_is_current():
    page = to_markdown.feed_page(load_feed_schema())
    assert to_markdown.FEED_PAGE.read_text() == page, "run python -m codegen.to_markdown"
