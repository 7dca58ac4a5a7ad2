"""The ledger's format: a header line, then a line for each entry with its CRC-32 and its JSON."""

import re
import zlib

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.operations.ports import Refusal, Store
from vorvel_hft.operations.records import Entry
from vorvel_hft.reference.fields import as_stored

FORMAT_VERSION = 1
ENTRY_BYTES_MAX = 2**30
RESTORE = "restore the data folder from a backup"

_HEADER = b"vorvel ledger %d\n" % FORMAT_VERSION
_ANY_HEADER = re.compile(rb"vorvel ledger ([0-9]{1,9})\n")
_CHECKSUM_BYTES = 9  # with the space after it


class Ledger:
    """Opening it writes nothing. A torn last line is left out, and the next write replaces it."""

    def __init__(self, store: Store) -> None:
        self.name = store.name
        self.entries: list[Entry] = []
        self.lapses: dict[int, str] = {}  # the cause, by the serial of the request
        self._store = store
        data = store.read()
        self.size = self._read(data)  # of the part that is sound
        self._is_torn = self.size < len(data)

    @property
    def next_serial(self) -> int:
        return len(self.entries) + 1

    def append(self, entry: Entry) -> None:
        assert entry.serial == self.next_serial
        payload = msgspec.json.encode(entry)
        if len(payload) > ENTRY_BYTES_MAX:
            raise Refusal(f"its record would pass {ENTRY_BYTES_MAX >> 20} MiB; load less at a time")
        data = (b"" if self.size else _HEADER) + _checksum(payload) + payload + b"\n"
        self._store.write(self.size, data)
        self.size += len(data)
        self._is_torn = False
        self._keep(entry)

    def catch_up(self) -> list[Entry]:
        """The entries that another has appended since it was last read."""
        known, data = len(self.entries), self._store.read()
        self.size = self._read(data, self.size)
        self._is_torn = self.size < len(data)
        return self.entries[known:]

    def cut_torn_line(self) -> None:
        if self._is_torn:
            self._store.write(self.size, b"")
            self._is_torn = False

    def _keep(self, entry: Entry) -> None:
        self.entries.append(entry)
        if entry.change.lapsed:
            self.lapses[entry.change.lapsed] = entry.why

    def _read(self, data: bytes, start: int = 0) -> int:
        """The size of the part that is sound."""
        if not (header := _ANY_HEADER.match(data)):
            if _HEADER.startswith(data.rstrip(b"\0")):
                return 0
            raise self._damage(0, "it does not begin as a ledger does")
        if (version := int(header[1])) != FORMAT_VERSION:
            problem = f"its format is version {version}, and this release reads {FORMAT_VERSION}"
            raise UserError(f"{self.name}: {problem}; run the release that wrote it, or a later one")
        offset = max(header.end(), start)
        while (end := data.find(b"\n", offset)) >= 0:
            payload = data[offset + _CHECKSUM_BYTES : end]
            if data[offset : offset + _CHECKSUM_BYTES] != _checksum(payload):
                if end + 1 < len(data):
                    raise self._damage(offset, "the checksum is wrong")
                break
            self._keep(self._decode(payload, offset))
            offset = end + 1
        return offset

    def _decode(self, payload: bytes, offset: int) -> Entry:
        try:
            with as_stored():
                entry = msgspec.json.decode(payload, type=Entry)
        except msgspec.DecodeError as error:
            raise self._damage(offset, f"this release cannot read the entry ({error})") from None
        if entry.serial != self.next_serial:
            raise self._damage(offset, f"entry {entry.serial} stands where {self.next_serial} should")
        return entry

    def _damage(self, offset: int, cause: str) -> UserError:
        return UserError(f"{self.name}, offset {offset}: {cause}; {RESTORE}")


def check_reaches(ledger: Ledger, serial: int, who: str = "a shard") -> None:
    """Only this tells a damaged last line from one that a crash tore before anything applied it."""
    if serial > len(ledger.entries):
        problem = f"it ends at action {len(ledger.entries)}, but {who} applied action {serial}"
        raise UserError(f"{ledger.name}: {problem}; {RESTORE}")


def _checksum(payload: bytes) -> bytes:
    return b"%08x " % zlib.crc32(payload)
