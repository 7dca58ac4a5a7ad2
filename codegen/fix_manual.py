"""python -m codegen.fix_manual: writes the manual's page of FIX messages from the dictionary."""

from collections.abc import Iterator
from xml.etree import ElementTree

from codegen.fix_tags import DICTIONARY

PAGE = DICTIONARY.parents[2] / "docs" / "fix-messages.md"
_DIRECTIONS = {"in": "to the venue", "out": "from the venue", "both": "both ways"}
_UNLISTED = ("MsgType",)  # it has every type of FIX 4.4, so that the others get a business reject


def page() -> str:
    return "\n".join(_lines(ElementTree.parse(DICTIONARY).getroot())) + "\n"


def _lines(root: ElementTree.Element) -> Iterator[str]:
    fields = {field.attrib["name"]: field for field in root.iterfind("fields/field")}
    messages = root.findall("messages/message")
    yield "# FIX messages\n"
    yield "`python -m codegen.fix_manual` makes this from [the dictionary](../vorvel_hft/fix/dictionary.xml)."
    yield "[The FIX gateway](fix.md) says how they are used. An arrow marks a field of a repeating group.\n"
    yield "| type | message | direction |\n|---|---|---|"
    for message in messages:
        type, name, direction = (message.attrib[key] for key in ("msgtype", "name", "direction"))
        yield f"| {type} | [{name}](#{name.lower()}) | {_DIRECTIONS[direction]} |"
    for block in (
        *root.findall("header"),
        *root.findall("trailer"),
        *messages,
        *root.findall("components/*"),
    ):
        yield f"\n## {block.get('name') or block.tag.title()}\n"
        if type := block.get("msgtype", ""):
            yield f"Type {type}, {_DIRECTIONS[block.attrib['direction']]}. {block.attrib['note']}\n"
        elif note := block.get("note"):
            yield f"A component. {note}\n"
        yield "| tag | field | type | required | values | note |\n|---|---|---|---|---|---|"
        yield from _rows(block, fields, "")


def _rows(block: ElementTree.Element, fields: dict[str, ElementTree.Element], arrows: str) -> Iterator[str]:
    for member in block:
        name, note = member.attrib["name"], member.get("note", "")
        required = "yes" if member.get("required") == "Y" else ""
        if member.tag == "component":
            yield f"| | {arrows}[{name}](#{name.lower()}) | | {required} | | {note} |"
            continue
        field = fields[name]
        values = ", ".join(_value(value) for value in field if name not in _UNLISTED)
        cells = field.attrib["number"], arrows + name, field.attrib["type"].lower(), required, values, note
        yield f"| {' | '.join(cells)} |"
        yield from _rows(member, fields, arrows + "→ ")


def _value(value: ElementTree.Element) -> str:
    code, meaning = value.attrib["enum"], value.attrib["description"].lower().replace("_", " ")
    return f"`{code}`" if code == meaning else f"`{code}` {meaning}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
