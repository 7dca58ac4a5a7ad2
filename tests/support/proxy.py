"""A loopback relay in front of a venue, which can lose bytes, cut connections and turn newcomers away."""

import contextlib
import os
import select
import socket
import threading

from tests.support.waiting import wait_until


class Proxy:
    """Given a path it relays the Unix socket, the shared memory's descriptor included; otherwise TCP."""

    def __init__(self, venue, path=None):
        self.venue = venue  # after a restart, set it again
        self.open = True
        self.swallow_commands = self.swallow_reports = False  # until the next cut
        self.swallowed_bytes = 0
        self.cut_after_bytes = None  # of what the venue sends
        self.connections = 0
        self.from_venue = bytearray()  # all that came through the socket
        self._path = path
        self._pair = ()
        self._cut_wanted = self._stopping = False
        if path:
            self._listener = socket.create_server(str(path), family=socket.AF_UNIX)
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = str(path or f"127.0.0.1:{self._listener.getsockname()[1]}")
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def cut(self):
        self._cut_wanted = True
        wait_until(lambda: not self._cut_wanted)

    def close(self):
        self._stopping = True
        self._thread.join()
        self._drop()
        self._listener.close()

    def _serve(self):
        while not self._stopping:
            ready, _, _ = select.select([*self._pair, self._listener], [], [], 0.002)
            try:
                if self._cut_wanted:
                    self._drop()
                    self._cut_wanted = False
                elif self._listener in ready:
                    self._accept()
                else:
                    for source in ready:
                        self._relay(source)
            except OSError:
                self._drop()

    def _accept(self):
        self._drop()
        member, _ = self._listener.accept()
        self._pair = (member, socket.socket(self._listener.family))
        if not self.open:
            raise ConnectionRefusedError
        host, port = self.venue.address.split(":")
        self._pair[1].connect(self.venue.socket if self._path else (host, int(port)))
        for end in () if self._path else self._pair:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self.connections += 1

    def _relay(self, source):
        member, venue = self._pair
        limit = self.cut_after_bytes if source is venue else None
        data, descriptors, _, _ = socket.recv_fds(source, limit or 65536, 1)
        if not data:
            raise ConnectionResetError
        if source is venue:
            self.from_venue += data
        if self.swallow_reports if source is venue else self.swallow_commands:
            self.swallowed_bytes += len(data)
        elif descriptors:
            socket.send_fds(member, [data], descriptors)
            os.close(descriptors[0])
        else:
            with contextlib.suppress(BrokenPipeError):  # the other end's last words are still to be read
                (member if source is venue else venue).sendall(data)
        if limit:
            self.cut_after_bytes = limit - len(data)
            if not self.cut_after_bytes:
                raise ConnectionResetError

    def _drop(self):
        for end in self._pair:
            end.close()
        self._pair = ()
        self.swallow_commands = self.swallow_reports = False
