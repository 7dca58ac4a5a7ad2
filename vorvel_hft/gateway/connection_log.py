"""Logging about connections. A member's text is escaped, and lines about refusals are rate limited."""

import codecs
import logging
import time

TEXT_CHARACTERS_MAX = 200
LINES_MAX = 100  # in each period
PERIOD_S = 10

logger = logging.getLogger("vorvel_hft.gateway")
_escape = codecs.getencoder("unicode_escape")  # loaded now, since later there may be no descriptor for it


def one_line(text: str) -> str:
    return _escape(text[:TEXT_CHARACTERS_MAX])[0].decode()


class RateLimitedLog:
    """For lines that anyone who can connect can cause."""

    def __init__(self) -> None:
        self._period_end_s = 0.0
        self._count = 0

    def note(self, level: int, text: str) -> None:
        if (now_s := time.monotonic()) >= self._period_end_s:
            if self._count > LINES_MAX:
                logger.info("%d lines about refused connections were left out", self._count - LINES_MAX)
            self._period_end_s, self._count = now_s + PERIOD_S, 0
        self._count += 1
        if self._count <= LINES_MAX:
            logger.log(level, "%s", text)
