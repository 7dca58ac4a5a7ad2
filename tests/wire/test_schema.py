"""Every message, as our codec writes it and as the independent `sbe` package reads it from the schema."""

import datetime
import random
import re
import string
import struct
from decimal import Decimal

import pytest

from codegen import to_markdown
from codegen.schema import load_schemas
from tests.support.sbe_peer import peer_for
from vorvel_hft.wire import codec, messages

SCHEMA = load_schemas()[0]
EPOCH = datetime.date(1970, 1, 1)
every_message = pytest.mark.parametrize("block", SCHEMA.messages, ids=lambda block: block.name)


@pytest.fixture(scope="module")
def peer():
    return peer_for("messages.xml")


def sample_value(of, rng):
    """A value for our codec, and the same as the peer should show it."""
    if of.optional and rng.random() < 0.25:
        return None, {"decimal": {"mantissa": -(2**63)}, "date": 65535, "integer": -(2**63)}[of.kind]
    if of.kind == "text":
        text = "".join(rng.choices(string.ascii_letters, k=rng.choice([0, 1, of.length])))
        return text, text
    if of.kind in ("boolean", "enum"):
        choice = rng.choice(of.choices)
        kind = bool if of.kind == "boolean" else getattr(messages, of.name)
        return kind(choice.value), choice.name
    if of.kind == "set":
        chosen = [choice for choice in of.choices if rng.random() < 0.5]
        return getattr(messages, of.name)(sum(c.value for c in chosen)), [c.name for c in chosen]
    bits = 8 * of.size
    low, high = (1 - 2 ** (bits - 1), 2 ** (bits - 1) - 1) if of.format.islower() else (0, 2**bits - 1)
    high -= of.kind == "date"
    number = rng.choice([low, high, rng.randint(low, high), rng.randint(low, high)])
    if of.kind == "decimal":
        return Decimal(f"{number}e-4"), {"mantissa": number}
    return EPOCH + datetime.timedelta(number) if of.kind == "date" else number, number


def sample(block, rng):
    ours, theirs = {}, {}
    for field in block.fields:
        ours[field.name], theirs[field.name] = sample_value(field.type, rng)
    for name, entry in block.groups.items():
        entries = [sample(entry, rng) for _ in range(rng.randrange(4))]
        ours[name], theirs[name] = tuple(e for e, _ in entries), [e for _, e in entries]
    return getattr(messages, block.name)(**ours), theirs


def test_both_know_the_same_messages(peer):
    assert {n: m.name for n, m in peer.messages.items()} == {
        n: kind.__name__ for n, kind in messages.TEMPLATES.items()
    }


@every_message
def test_a_message_survives_a_round_trip_and_the_peer_reads_the_same(peer, block):
    rng = random.Random(block.template)
    for _ in range(30):
        message, expected = sample(block, rng)
        frame = message.encode()
        assert codec.frame_length(frame) == len(frame)
        assert codec.decode(frame, messages.TEMPLATES) == message
        decoded = peer.decode(frame[6:])
        assert (decoded.message_name, decoded.value) == (block.name, expected)
        assert (decoded.header["schemaId"], decoded.header["version"]) == (1, 1)


def test_the_page_of_messages_is_current():
    assert to_markdown.PAGE.read_text() == to_markdown.page(SCHEMA), "run python -m codegen.to_markdown"


@every_message
def test_the_pages_offsets_are_where_the_codec_writes(block):
    section = to_markdown.page(SCHEMA).split(f"### {block.name}\n")[1].split("\n#")[0].split("Group `")[0]
    offsets = {name: int(at) for at, name in re.findall(r"^\| (\d+) \| \d+ \| `(\w+)`", section, re.M)}
    message, _ = sample(block, random.Random(1))
    frame = message.encode()
    for field in block.fields:
        (raw,) = struct.unpack_from("<" + field.type.format, frame, offsets[field.name])
        assert message.LAYOUT.fields[field.name].from_wire(raw) == getattr(message, field.name)
