"""Writes the members' schema and the feed's as pages of docs/. Run it with: python -m codegen.to_markdown"""

import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

from codegen.schema import FORMATS, Block, Schema, Type, load_feed_schema, load_schemas

PAGE = Path(__file__).parent.parent / "docs" / "messages.md"
FEED_PAGE = PAGE.with_name("feed-messages.md")
HEADER_BYTES = 14
GROUP_HEADER_BYTES = 4
SECTIONS = {"session": "Session messages", "command": "Commands", "report": "Reports"}
FEED_SECTIONS = {
    "request": "Requests",
    "session": "Refusals",
    "marker": "Markers",
    "state": "States",
    "event": "Events",
}

INTRODUCTION = """\
<!-- Generated from vorvel_hft/wire/{file} by `python -m codegen.to_markdown`: do not edit. -->

# {title}

The layout of every message of schema {id}, version {version}. {guide} says when each is
sent. To generate your own codec, give [{file}](../vorvel_hft/wire/{file}) to an SBE 1.0 tool.

Offsets count from the start of the frame, and in a group from the start of the entry. There is no padding.
Everything after the first 6 bytes is little-endian.

| offset | bytes | header field | value |
|---:|---:|---|---|
| 0 | 4 | frame length, big-endian | the whole frame, these bytes included |
| 4 | 2 | encoding type, big-endian | `0xEB50` |
| 6 | 2 | `blockLength` | the size of the message's fixed fields |
| 8 | 2 | `templateId` | the message's template |
| 10 | 2 | `schemaId` | {id} |
| 12 | 2 | `version` | {version} |

A repeating group follows the fixed fields. It starts with the size of one entry and the number of entries,
each a `uint16`.
"""


def page(schema: Schema) -> str:
    guide = "[The protocol](protocol.md)"
    return "\n".join(_lines(schema, SECTIONS, file="messages.xml", title="Messages", guide=guide))


def feed_page(schema: Schema) -> str:
    guide = "[Market data](market-data.md)"
    return "\n".join(_lines(schema, FEED_SECTIONS, file="feed.xml", title="The feed's messages", guide=guide))


def _lines(schema: Schema, sections: dict[str, str], **names: str) -> Iterator[str]:
    yield INTRODUCTION.format(id=schema.id, version=schema.version, **names)
    yield from _table(
        "template | message | kind | purpose",
        "---:|---|---|---",
        ((m.template, _link(m.name), m.kind, m.description) for m in schema.messages),
    )
    for kind, title in sections.items():
        yield f"## {title}\n"
        for message in schema.messages:
            if message.kind == kind:
                yield from _message(message)
    named = [found for found in schema.types.values() if found.name not in FORMATS]
    yield "## Types\n"
    yield from _table(
        "type | encoding | meaning",
        "---|---|---",
        ((f"`{t.name}`", _encoding(t), t.description) for t in named if not t.choices),
    )
    yield "## Enums and sets\n"
    for found in named:
        if found.choices:
            yield from _choices(found)


def _message(message: Block) -> Iterator[str]:
    yield f"### {message.name}\n"
    yield f"{message.description} Template {message.template}, block length {_size(message)}.\n"
    yield from _fields(message, HEADER_BYTES)
    start = HEADER_BYTES + _size(message)
    for number, (name, entry) in enumerate(message.groups.items()):
        place = f"Its header is at offset {start}, and its entries of {_size(entry)} bytes start at"
        place += f" {start + GROUP_HEADER_BYTES}"
        if number:
            place = f"It follows the group before, and its entries have {_size(entry)} bytes"
        yield f"Group `{name}`: {entry.description} {place}.\n"
        yield from _fields(entry, 0)


def _fields(block: Block, offset: int) -> Iterator[str]:
    rows = []
    for field in block.fields:
        kind = _link(field.type.name) if field.type.choices else f"`{field.type.name}`"
        rows.append((offset, field.type.size, f"`{field.name}`", kind, field.description))
        offset += field.type.size
    if rows:
        yield from _table("offset | bytes | field | type | meaning", "---:|---:|---|---|---", rows)


def _choices(named: Type) -> Iterator[str]:
    is_set = named.kind == "set"
    yield f"### {named.name}\n"
    yield f"{named.description} {'A set of bits' if is_set else 'An enum'} in a `{named.primitive}`.\n"
    yield from _table(
        f"{'mask' if is_set else 'value'} | name | meaning",
        "---:|---|---",
        ((choice.value, f"`{choice.name}`", choice.description) for choice in named.choices),
    )


def _table(heading: str, alignment: str, rows: Iterable[Iterable[object]]) -> Iterator[str]:
    yield f"| {heading} |\n|{alignment}|"
    yield from (f"| {' | '.join(map(str, row))} |" for row in rows)
    yield ""


def _encoding(of: Type) -> str:
    return f"`char[{of.length}]`" if of.kind == "text" else f"`{of.primitive}`"


def _size(block: Block) -> int:
    return struct.calcsize("<" + "".join(field.type.format for field in block.fields))


def _link(name: str) -> str:
    return f"[{name}](#{name.lower()})"


if __name__ == "__main__":
    PAGE.write_text(page(load_schemas()[0]))
    FEED_PAGE.write_text(feed_page(load_feed_schema()))
