"""Reads a script's bytes from a file or standard input, and decodes them into lines."""

import json
import re

from vorvel_hft.errors import UserError

SCRIPT_BYTES_MAX = 256 * 2**20

_LINE_END = re.compile(r"\r\r\n|\r\n|\n|\r")


def read_lines(path: str) -> list[str]:
    """The path - is standard input."""
    name = "stdin" if path == "-" else path
    try:
        with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
            data = file.read(SCRIPT_BYTES_MAX + 1)
    except OSError as error:
        raise UserError(f"{name}: {error.strerror}; name a scenario file, or - for stdin") from None
    if len(data) > SCRIPT_BYTES_MAX:
        raise UserError(f"{name}: it is larger than {SCRIPT_BYTES_MAX >> 20} MiB; split the script")
    encoding = json.detect_encoding(data)
    try:
        # Bytes that are not UTF-8 are kept, so that the reader can name their line or skip their comment.
        text = data.decode(encoding, "surrogateescape" if encoding.startswith("utf-8") else "strict")
    except UnicodeDecodeError:
        raise UserError(f"{name}: it starts as {encoding.upper()} but is not; save it as UTF-8") from None
    return _LINE_END.split(text)
