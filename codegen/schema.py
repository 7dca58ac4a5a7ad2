"""Reads the part of SBE 1.0 that the venue's schemas use."""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

FORMATS = {"uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q", "int32": "i", "int64": "q"}
WIRE = Path(__file__).parent.parent / "vorvel_hft" / "wire"


@dataclass(frozen=True)
class Choice:
    """A value of an enum, or a bit of a set as its mask."""

    name: str
    value: int
    description: str


@dataclass(frozen=True)
class Type:
    name: str
    kind: str  # integer, decimal, date, text, boolean, enum or set
    primitive: str
    length: int = 1
    optional: bool = False
    choices: tuple[Choice, ...] = ()
    description: str = ""

    @property
    def format(self) -> str:
        return f"{self.length}s" if self.kind == "text" else FORMATS[self.primitive]

    @property
    def size(self) -> int:
        return struct.calcsize("<" + self.format)


_PRIMITIVES = {name: Type(name, "integer", name) for name in FORMATS}


@dataclass(frozen=True)
class Field:
    name: str
    type: Type
    description: str
    since: int = 0  # the schema's version that appended it


@dataclass(frozen=True)
class Block:
    """A message, or an entry of one of its repeating groups."""

    name: str
    description: str
    fields: tuple[Field, ...]
    groups: dict[str, "Block"] = field(default_factory=dict)
    template: int = 0
    kind: str = ""  # its semanticType, such as command, report or event


@dataclass(frozen=True)
class Schema:
    id: int
    version: int
    types: dict[str, Type]
    messages: list[Block]


def constant_name(name: str) -> str:
    """OrderType -> ORDER_TYPE."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).upper()


def load_schemas() -> tuple[Schema, Schema]:
    """The members' schema, and the internal one that builds on its types."""
    public = _load(WIRE / "messages.xml", _PRIMITIVES)
    return public, _load(WIRE / "internal.xml", public.types)


def load_feed_schema() -> Schema:
    """It stands alone, so that a subscriber's SBE tool needs no other file."""
    return _load(WIRE / "feed.xml", _PRIMITIVES)


def load_snapshot_schema(public: Schema) -> Schema:
    return _load(WIRE / "snapshot.xml", public.types)


def _load(path: Path, inherited: dict[str, Type]) -> Schema:
    root = ElementTree.parse(path).getroot()
    own = {element.attrib["name"]: _type(element) for element in root.findall("types/*")}
    types = inherited | {name: found for name, found in own.items() if found}
    messages = [_block(element, element.attrib["name"], types) for element in root.findall("{*}message")]
    return Schema(int(root.attrib["id"]), int(root.attrib["version"]), types, messages)


def _type(element: Element) -> Type | None:
    name, description = element.attrib["name"], element.get("description", "")
    if element.tag in ("enum", "set"):
        choices = []
        for item in element:
            number = int(item.text or "")
            value = 1 << number if element.tag == "set" else number
            choices.append(Choice(item.attrib["name"], value, item.get("description", "")))
        kind = "boolean" if name == "Boolean" else element.tag
        return Type(name, kind, element.attrib["encodingType"], 1, False, tuple(choices), description)
    if element.tag == "composite":
        mantissa = element.find("type[@name='mantissa']")
        if mantissa is None:
            return None  # one of the two headers
        return Type(name, "decimal", "int64", 1, mantissa.get("presence") == "optional", (), description)
    primitive = element.attrib["primitiveType"]
    kind = "date" if element.get("semanticType") == "LocalMktDate" else "integer"
    length, optional = int(element.get("length", 1)), element.get("presence") == "optional"
    return Type(name, "text" if primitive == "char" else kind, primitive, length, optional, (), description)


def _block(element: Element, name: str, types: dict[str, Type]) -> Block:
    fields = tuple(
        Field(
            item.attrib["name"],
            types[item.attrib["type"]],
            item.get("description", ""),
            int(item.get("sinceVersion", 0)),
        )
        for item in element.findall("field")
    )
    versions = [one.since for one in fields]
    if versions != sorted(versions) or (element.tag == "group" and any(versions)):
        raise ValueError(f"{name}: a field with sinceVersion must come last among a message's own fields")
    groups = {}
    for item in element.findall("group"):
        plural = item.attrib["name"]
        singular = plural.removesuffix("s").replace("entrie", "entry")
        groups[plural] = _block(item, name + singular.title().replace("_", ""), types)
    description, kind = element.get("description", ""), element.get("semanticType", "")
    return Block(name, description, fields, groups, int(element.attrib["id"]), kind)
