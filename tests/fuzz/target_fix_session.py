"""Any bytes, through the FIX parser and the session layer alone. What comes back must be whole messages.

An input is lines: a byte that says how to send it, and then a message's fields, with bars between them.
"""

from tests.fuzz import target_fix
from tests.support.fix_text import message, take_message, timestamp
from tests.support.stepped_fix import TABLES
from vorvel_hft.fix._fix import BadLogon, LogonReader, StandaloneSession

EXTENSIONS = ["vorvel_hft.fix._fix"]

UNFRAMED, IN_PIECES, WAIT_FIRST, RECONNECT = 0x01, 0x02, 0x04, 0x08
START_S = 1_772_442_000

split = target_fix.split
_logon_reader = LogonReader(TABLES, "V")


def seeds():
    found = []
    for story in target_fix.STORIES:
        texts = [text.partition("|") for text in ("A|98=0|108=5", *(text for _, text in story))]
        lines = [
            f"35={type}|34={seq}|49=M|52={timestamp(START_S)}|56=V|{body}"
            for seq, (type, _, body) in enumerate(texts, 1)
        ]
        found.append("".join(f"@{line}\n" for line in lines).encode())
        found.append(b"".join(b"A%s\n" % message(line) for line in lines))
    return found


def run(data, folder):
    session, now_ns = StandaloneSession(TABLES, "V", "M", _answer), START_S * 10**9
    for line in filter(None, data.split(b"\n")):
        how, sent = line[0], line[1:] if line[0] & UNFRAMED else message(line[1:].decode("latin-1"))
        if session.closed or how & RECONNECT:
            session.connect()
            try:
                _logon_reader.read(sent, now_ns)
            except BadLogon:
                continue
        now_ns += bool(how & WAIT_FIRST) * 10**9 << (how >> 6)
        for piece in (sent[: how >> 3], sent[how >> 3 :]) if how & IN_PIECES else [sent]:
            output = bytearray(session.exchange(piece, now_ns))
            for fields in iter(lambda output=output: take_message(output), None):
                assert len(dict(fields)) == len(fields), f"a field was added: {fields}"
            assert not output


def _answer(fields):
    return [(58, b"%d fields" % len(fields))]
