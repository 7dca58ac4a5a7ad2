"""python -m tests.fix.acceptance DIR: runs QuickFIX's acceptance scripts against the session layer.

Each script has an acceptor and sockets of its own, so those that wait for heartbeats wait together.
A message with no SOH may have bars between its fields.
"""

import argparse
import re
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from tests.fix.echo import running_acceptor, standard_dictionary, tables_of
from tests.support.fix_text import SOH, completed, read_message, show, split_fields, timestamp

WAIT_S = 30
_STEP = re.compile(r"([iIeE])(?:(\d+),)?(.*)", re.DOTALL)
_TIME = r"\d{8}-\d\d:\d\d:\d\d(\.\d{3,9})?"
_FORMS = {42: _TIME, 52: _TIME, 60: _TIME, 122: _TIME, 58: ".+"}
_NOW = r"<TIME([+-]\d+)?>"
_FRAMING = (9, 10)  # take_message has checked them against the bytes


class Peer:
    def __init__(self, connection):
        self.connection = connection
        self._received = bytearray()

    def next_message(self):
        """None once the acceptor has disconnected."""
        return read_message(self.connection, self._received)


def matches(got, expected):
    got, expected = ([field for field in each if field[0] not in _FRAMING] for each in (got, expected))
    return [tag for tag, _ in got] == [tag for tag, _ in expected] and all(
        _is_as_wanted(tag, value, wanted) for (tag, value), (_, wanted) in zip(got, expected, strict=True)
    )


def _is_as_wanted(tag, value, wanted):
    form = _TIME if re.fullmatch(_NOW, wanted) else _FORMS.get(tag)
    return re.fullmatch(form, value) if form else value == wanted


def _take_step(line, address, peers, sockets):
    if not (step := _STEP.fullmatch(line)):
        raise AssertionError("this is no step that the runner knows")
    verb, name, text = step[1], step[2] or "1", step[3]
    if verb in "IE" and SOH not in text:
        text = text.replace("|", SOH)
    if (verb, text) == ("i", "CONNECT"):
        peers[name] = Peer(sockets.enter_context(socket.create_connection(address, WAIT_S)))
    elif name not in peers:
        raise AssertionError("there is no such connection")
    elif (verb, text) == ("i", "DISCONNECT"):
        peers.pop(name).connection.close()
    elif (verb, text) == ("e", "DISCONNECT"):
        if got := peers.pop(name).next_message():
            raise AssertionError(f"expected a disconnect, but got {show(got)}")
    elif verb == "I":
        now = time.time()
        text = re.sub(_NOW, lambda found: timestamp(round(now) + int(found[1] or 0)), text)
        peers[name].connection.sendall(completed(text))
    elif verb == "E":
        got, expected = peers[name].next_message(), split_fields(text.removesuffix(SOH) + SOH)
        if not (got and matches(got, expected)):
            raise AssertionError(f"expected {show(expected)}, but got {show(got) if got else 'a disconnect'}")
    else:
        raise AssertionError("this is no step that the runner knows")


def run_script(text, dictionary_path):
    """What went wrong, or None."""
    lines = [(number, line.rstrip("\r ")) for number, line in enumerate(text.split("\n"), 1)]
    steps = [(number, line) for number, line in lines if line.strip() and not line.startswith("#")]
    peers = {}
    with running_acceptor(dictionary_path) as address, ExitStack() as sockets:
        for number, line in steps:
            try:
                _take_step(line, address, peers, sockets)
            except (AssertionError, OSError, ValueError) as error:
                return f"line {number}: {error}"
    return None if steps else "it has no steps"


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fix.acceptance", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR", help="of .def files")
    parser.add_argument("--dictionary", type=Path, default=standard_dictionary(), help="FIX44.xml")
    arguments = parser.parse_args()
    if not (paths := sorted(arguments.folder.glob("*.def"))):
        parser.error(f"{arguments.folder} has no .def files")
    if not (arguments.dictionary and arguments.dictionary.is_file()):
        parser.error("there is no standard FIX44.xml; install quickfix-py, or give its path as --dictionary")
    tables_of(arguments.dictionary)
    texts = [path.read_bytes().decode("latin-1") for path in paths]
    with ThreadPoolExecutor(8) as pool:
        faults = list(pool.map(lambda text: run_script(text, arguments.dictionary), texts))
    for path, fault in zip(paths, faults, strict=True):
        print(f"FAIL {path.name}, {fault}" if fault else f"pass {path.name}")
    print(f"{faults.count(None)} of {len(paths)} scripts pass")
    return 1 if any(faults) else 0


if __name__ == "__main__":
    sys.exit(main())
