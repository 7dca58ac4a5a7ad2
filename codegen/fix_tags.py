"""Writes the tags and message types of the FIX dictionary as constants for Cython."""

import re
from pathlib import Path
from xml.etree import ElementTree

DICTIONARY = Path(__file__).parent.parent / "vorvel_hft" / "fix" / "dictionary.xml"
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=MD)(?=[A-Z])")


def constants() -> dict[str, int]:
    """A message type is its one or two characters, the first in the low byte."""
    root = ElementTree.parse(DICTIONARY).getroot()
    tags = {f"TAG_{_name(field)}": int(field.attrib["number"]) for field in root.iterfind("fields/field")}
    return tags | {
        f"MSG_{_name(message)}": int.from_bytes(message.attrib["msgtype"].encode(), "little")
        for message in root.iterfind("messages/message")
    }


def _name(element: ElementTree.Element) -> str:
    return _WORD_START.sub("_", element.attrib["name"]).upper()
