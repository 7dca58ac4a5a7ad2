"""The venue's log: a line for each record on standard error, written by a thread that nothing waits for."""

import json
import logging
import os
import queue
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from vorvel_hft.monitor.settings import LogSettings

WAITING_MAX = 10_000  # records; more are counted and dropped
VALUE_LENGTH_MAX = 4000
_FLUSH_S = 2
_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}  # syslog's
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_BARE = re.compile(r"[\w.:/@+-]+", re.ASCII)
_HASH = re.compile(r"\$argon2[\w$=,+/]*")


def is_journald() -> bool:
    with suppress(OSError):
        status = os.fstat(2)
        return os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"
    return False


class LineFormatter(logging.Formatter):
    """What is passed as `extra` becomes fields. No value can add a field or a line."""

    def __init__(self, settings: LogSettings, process: str, for_journald: bool) -> None:
        super().__init__()
        self._as_json, self._process, self._for_journald = settings.format == "json", process, for_journald

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="microseconds")
        fields: dict[str, object] = {} if self._for_journald else {"time": time}
        fields.update(level=record.levelname.lower(), process=self._process, message=record.getMessage())
        fields |= {key: value for key, value in vars(record).items() if key not in _STANDARD | fields.keys()}
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        safe = {key: _without_secrets(key, value) for key, value in fields.items()}
        line = json.dumps(safe) if self._as_json else " ".join(f"{k}={_quoted(v)}" for k, v in safe.items())
        return f"<{_PRIORITIES.get(record.levelno, 2)}>{line}" if self._for_journald else line


def _without_secrets(key: str, value: object) -> object:
    if "password" in key:
        return "hidden"
    return value if isinstance(value, int) else _HASH.sub("hidden", str(value))[:VALUE_LENGTH_MAX]


def _quoted(value: object) -> str:
    return str(value) if _BARE.fullmatch(str(value)) else json.dumps(value).replace("\x7f", "\\u007f")


class _QueueHandler(logging.Handler):
    """The caller only queues the record, so a stalled reader of standard error holds up no thread."""

    def __init__(self, formatter: LineFormatter) -> None:
        super().__init__()
        self.setFormatter(formatter)
        self._records: queue.SimpleQueue[logging.LogRecord | None] = queue.SimpleQueue()
        self._dropped = self._reported = 0
        self._thread = threading.Thread(target=self._write_records, name="log", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        if self._records.qsize() < WAITING_MAX:
            self._records.put(record)
        else:
            self._dropped += 1

    def finish(self) -> None:
        self._records.put(None)
        self._thread.join(_FLUSH_S)

    def _write_records(self) -> None:
        while record := self._records.get():
            self._write(record)
            if (dropped := self._dropped) > self._reported and self._records.qsize() <= 1:
                text, self._reported = f"{dropped - self._reported} log records were dropped", dropped
                self._write(logging.LogRecord(__name__, logging.WARNING, "", 0, text, (), None))

    def _write(self, record: logging.LogRecord) -> None:
        with suppress(OSError, ValueError, TypeError):  # a full log disk is no reason to stop trading
            os.write(sys.stderr.fileno(), (self.format(record) + "\n").encode())


@contextmanager
def to_standard_error(settings: LogSettings, process: str) -> Iterator[None]:
    """Enter it before pinning the thread, whose cores the writer inherits."""
    for_journald = is_journald()
    handler = _QueueHandler(LineFormatter(settings, process, for_journald))
    own, root = logging.getLogger("vorvel_hft"), logging.getLogger()
    own.setLevel((settings.level or ("info" if for_journald else "warning")).upper())
    root.addHandler(handler)
    try:
        yield
    finally:
        root.removeHandler(handler)
        handler.finish()
