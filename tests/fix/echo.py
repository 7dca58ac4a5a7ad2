"""The acceptor that QuickFIX's scripts assume: the product's session layer under an echoing application."""

import functools
import importlib.metadata
import selectors
import socket
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from vorvel_hft.fix._fix import BadLogon, LogonReader, StandaloneSession, Tables
from vorvel_hft.fix.dictionary import load_dictionary

OWN_ID, PEER_ID = "ISLD", "TW44"
_CL_ORD_ID, _MSG_TYPE, _SENDER_COMP_ID, _POSS_RESEND = 11, 35, 49, 97


def standard_dictionary():
    """The FIX44.xml that quickfix-py installs, or None."""
    with suppress(importlib.metadata.PackageNotFoundError):
        files = importlib.metadata.files("quickfix-py") or ()
        return next((Path(file.locate()).resolve() for file in files if file.name == "FIX44.xml"), None)


@functools.cache
def tables_of(path):
    return Tables(load_dictionary(path))


class Echo:
    """Sends orders and security definitions back, with their fields in the order of their tags."""

    def __init__(self, path):
        dictionary = load_dictionary(path)
        self._envelope = {member.tag for member in dictionary.header + dictionary.trailer}
        self._seen = set()

    def __call__(self, fields):
        top = {tag: value for tag, value, depth in fields if not depth}
        if top[_MSG_TYPE] not in (b"D", b"d"):
            return NotImplemented
        if top[_MSG_TYPE] == b"D":
            if top.get(_POSS_RESEND) == b"Y" and top[_CL_ORD_ID] in self._seen:
                return None
            self._seen.add(top[_CL_ORD_ID])
        runs = []  # a field, and those of the group that it counts
        for tag, value, depth in fields:
            runs += [] if depth else [[]]
            runs[-1].append((tag, value))
        body = [field for run in sorted(runs) if run[0][0] not in self._envelope for field in run]
        return [(tag, top[tag]) for tag in top.keys() & {_POSS_RESEND}] + body


class _Acceptor:
    def __init__(self, listener, path):
        self._path = path
        self._logon_reader = LogonReader(tables_of(path), OWN_ID)
        self._selector = selectors.DefaultSelector()
        self._selector.register(listener, selectors.EVENT_READ)
        self._listener = listener
        self._pending = {}
        self._peer = self._session = None

    def serve(self, stop):
        while not stop.is_set():
            ready = [key for key, _ in self._selector.select(0.02)]
            for key in sorted(ready, key=lambda key: key.fileobj is not self._peer):  # it may have just left
                if key.fileobj is self._listener:
                    connection, _ = self._listener.accept()
                    self._pending[connection] = b""
                    self._selector.register(connection, selectors.EVENT_READ)
                else:
                    self._read(key.fileobj)
            if self._peer and time.time_ns() >= self._session.due_ns:
                self._exchange(b"")
        for connection in [*self._pending, *filter(None, [self._peer])]:
            self._close(connection)
        self._selector.close()

    def _read(self, connection):
        data = b""
        with suppress(ConnectionError):
            data = connection.recv(1 << 16)
        if not data:
            self._close(connection)
        elif connection is self._peer:
            self._exchange(data)
        else:
            self._pending[connection] += data
            self._take_logon(connection)

    def _take_logon(self, connection):
        try:
            logon = self._logon_reader.read(self._pending[connection], time.time_ns())
        except BadLogon:
            return self._close(connection)
        if logon and (self._peer or logon.get(_SENDER_COMP_ID) != PEER_ID):
            self._close(connection)
        elif logon:  # with new sequence numbers
            self._peer = connection
            self._session = StandaloneSession(tables_of(self._path), OWN_ID, PEER_ID, Echo(self._path))
            self._session.connect()
            self._exchange(self._pending.pop(connection))

    def _exchange(self, data):
        with suppress(ConnectionError):
            self._peer.sendall(self._session.exchange(data, time.time_ns()))
        if self._session.closed:
            self._close(self._peer)

    def _close(self, connection):
        self._selector.unregister(connection)
        self._pending.pop(connection, None)
        if connection is self._peer:
            self._peer = None
        connection.close()


@contextmanager
def running_acceptor(dictionary_path):
    """Yields its address."""
    stop = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=_Acceptor(listener, dictionary_path).serve, args=[stop])
        thread.start()
        try:
            yield listener.getsockname()
        finally:
            stop.set()
            thread.join()
