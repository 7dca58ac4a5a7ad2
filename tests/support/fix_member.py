"""A bare FIX initiator. It checks each message from the venue against the shipped dictionary."""

import itertools
import socket
import time

from tests.support.fix_text import message, read_message, show, timestamp
from tests.support.small_venue import PASSWORD
from tests.support.waiting import wait_until
from vorvel_hft.fix.dictionary import load_dictionary

WAIT_S = 30
_DICTIONARY = load_dictionary()
_VALUES = {field.tag: field.values for field in _DICTIONARY.fields.values()}
_BODIES = {one.type: one.members for one in _DICTIONARY.messages}
_ids = itertools.count(1)


def new_id():
    return f"id{next(_ids)}"


def now():
    return timestamp(time.time())


def _read(fields, members, is_entry=False):
    """Takes fields from the front of the list. A group becomes a list of its entries."""
    allowed, found = {member.tag: member for member in members}, {}
    while fields and (tag := fields[0][0]) in allowed and tag not in found:
        value = fields.pop(0)[1]
        assert value, f"tag {tag} is empty"
        assert value in (_VALUES[tag] or [value]), f"tag {tag} cannot be {value}"
        entry = allowed[tag].entry
        found[tag] = [_read(fields, entry, True) for _ in range(int(value))] if entry else value
    assert not [member.tag for member in members if member.required and member.tag not in found], found
    assert not is_entry or list(found) == [tag for tag in allowed if tag in found], f"out of order: {found}"
    return found


def checked(fields):
    rest = list(fields)
    parts = _DICTIONARY.header, _BODIES[fields[2][1]], _DICTIONARY.trailer
    found = {tag: value for part in parts for tag, value in _read(rest, part).items()}
    assert not rest, show(fields)
    return found


def values(got, tags):
    """Some of a message's values, with a space between them and a dash for each that is absent."""
    return " ".join(got.get(int(tag), "-") for tag in tags.split())


class FixMember:
    """Its sequence numbers last from one connection to the next."""

    def __init__(self, name):
        self.name = name
        self.next_out = self.next_in = 1
        self.connection = None

    def connect(self, address, tls=None):
        self.close()
        host, _, port = address.rpartition(":")
        self.connection = socket.create_connection((host, int(port)), WAIT_S)
        self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        if tls:
            self.connection = tls.wrap_socket(self.connection, server_hostname=host)
        self._received = bytearray()

    def log_on(self, address, more="", heartbeat_s=600, tls=None):
        """Tries again until the venue has noticed the end of the last connection. Gives its answer."""

        def once():
            self.connect(address, tls)
            self.write("A", f"98=0|108={heartbeat_s}|554={PASSWORD}{more}", self.next_out)
            return self.receive(in_sequence=False)

        answer = wait_until(once, WAIT_S, 0.05)
        self.next_out += 1
        self.next_in += int(answer[34]) == self.next_in
        return answer

    def close(self):
        if self.connection:
            self.connection.close()

    def encode(self, type, body, seq):
        return message(f"35={type}|34={seq}|49={self.name}|52={now()}|56=VORVEL|{body}".rstrip("|"))

    def write(self, type, body, seq):
        self.connection.sendall(self.encode(type, body, seq))

    def send(self, type, body=""):
        self.write(type, body, self.next_out)
        self.next_out += 1

    def receive(self, in_sequence=True):
        """None at a disconnect."""
        if (fields := read_message(self.connection, self._received)) is None:
            return None
        got = checked(fields)
        if in_sequence:
            assert int(got[34]) == self.next_in, show(fields)
            self.next_in = int(got[36]) if got[35] == "4" else self.next_in + 1
        return got

    def expect(self, tags):
        return values(self.receive(), tags)

    def ask(self, type, body):
        self.send(type, body)
        return self.receive()

    def order(self, isin, side, qty, price, more="", id=None):
        body = f"11={id or new_id()}|48={isin}|22=4|54={side}|60={now()}|38={qty}|40=2|44={price}{more}"
        return self.ask("D", body)

    def amend(self, type, order, more="", id=None):
        """The order is its last ExecutionReport."""
        body = f"41={order[11]}|11={id or new_id()}|55={order[55]}|54={order[54]}|60={now()}{more}"
        return self.ask(type, body)

    def until(self, condition):
        """What comes, up to and with the first message that meets it."""
        got = [self.receive()]
        while not condition(got[-1]):
            got.append(self.receive())
        return got

    def rest(self):
        """What comes before the answer to a TestRequest."""
        self.send("1", "112=rest")
        return self.until(lambda got: got.get(112) == "rest")[:-1]

    def log_out(self):
        """Gives what came before the venue's Logout."""
        self.send("5")
        got = self.until(lambda got: got[35] == "5")
        assert self.receive() is None
        self.close()
        return got[:-1]
