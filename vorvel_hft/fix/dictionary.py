"""Reads a FIX dictionary in QuickFIX's XML."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

DICTIONARY_PATH = Path(__file__).with_name("dictionary.xml")


class Field(NamedTuple):
    tag: int
    type: str
    values: dict[str, str]  # and their meanings; empty if any value will do


class Member(NamedTuple):
    """A field in a message or a group. Components have been written out."""

    tag: int
    required: bool
    entry: tuple["Member", ...]  # of the group that it counts, if any


class MessageType(NamedTuple):
    type: str
    members: tuple[Member, ...]


@dataclass(frozen=True)
class Dictionary:
    fields: Mapping[str, Field]
    header: tuple[Member, ...]
    trailer: tuple[Member, ...]
    messages: tuple[MessageType, ...]


@functools.cache
def load_dictionary(path: Path = DICTIONARY_PATH) -> Dictionary:
    root = ElementTree.parse(path).getroot()
    components = {one.attrib["name"]: one for one in root.iterfind("components/component")}
    fields = {
        one.attrib["name"]: Field(
            int(one.attrib["number"]),
            one.attrib["type"],
            {value.attrib["enum"]: value.attrib["description"] for value in one},
        )
        for one in root.iterfind("fields/field")
    }

    def members(parent: ElementTree.Element, present: bool = True) -> Iterator[Member]:
        """A field of an optional component is optional."""
        for child in parent:
            name, required = child.attrib["name"], present and child.get("required") == "Y"
            if child.tag == "component":
                yield from members(components[name], required)
            else:
                yield Member(fields[name].tag, required, tuple(members(child)))

    (header,), (trailer,) = root.findall("header"), root.findall("trailer")
    messages = root.iterfind("messages/message")
    return Dictionary(
        fields,
        tuple(members(header)),
        tuple(members(trailer)),
        tuple(MessageType(one.attrib["msgtype"], tuple(members(one))) for one in messages),
    )
