"""FIX messages as the tests write and read them, with no help from the product."""

import re
from datetime import UTC, datetime

SOH = "\x01"
_MESSAGE = re.compile(rb"8=FIX\.4\.4\x019=(\d+)\x01")


def timestamp(seconds):
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y%m%d-%H:%M:%S")


def completed(text):
    """With BodyLength after BeginString, and CheckSum at the end, unless they are there."""
    if text.startswith("8=") and f"{SOH}9=" not in text:
        begin, _, rest = text.partition(SOH)
        body = re.sub(f"(?<={SOH})10=[^{SOH}]*{SOH}$", "", rest)
        text = f"{begin}{SOH}9={len(body)}{SOH}{rest}"
    if not re.search(f"{SOH}10=[^{SOH}]*{SOH}$", text):
        text += f"10={sum(text.encode('latin-1')) % 256:03}{SOH}"
    return text.encode("latin-1")


def message(text):
    """From its fields after BodyLength, with bars between them."""
    whole = f"8=FIX.4.4|9={len(text) + 1}|{text}|".replace("|", SOH).encode("latin-1")
    return b"%s10=%03d\x01" % (whole, sum(whole) % 256)


def split_fields(text):
    return [(int(tag), value) for tag, _, value in (one.partition("=") for one in text.split(SOH)[:-1])]


def read_message(connection, received):
    """None at a disconnect. What follows the message stays in `received`."""
    while (fields := take_message(received)) is None:
        try:
            data = connection.recv(1 << 16)
        except ConnectionResetError:
            data = b""
        if not data:
            return None
        received.extend(data)
    return fields


def take_message(received):
    """Removes the first from a bytearray and gives its fields, or None. Its length and sum must be right."""
    if not (lead := _MESSAGE.match(received)):
        assert len(received) < 20, f"this is no FIX 4.4 message: {bytes(received[:60])}"
        return None
    end = lead.end() + int(lead[1])
    if len(received) < end + 7:
        return None
    whole = bytes(received[: end + 7])
    del received[: end + 7]
    assert whole[end:] == b"10=%03d\x01" % (sum(whole[:end]) % 256), f"wrong length or sum: {whole}"
    return split_fields(whole.decode("latin-1"))


def show(fields):
    return "|".join(f"{tag}={value}" for tag, value in fields)
