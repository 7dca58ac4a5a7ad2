"""Reads a request's parameters. One that is unknown, repeated or out of range is refused by name."""

import re
from contextlib import suppress
from datetime import date

from aiohttp import web

from vorvel_hft.reference.fields import FIRST_DAY, LAST_DAY
from vorvel_hft.web.directory import SEGMENTS, Search
from vorvel_hft.web.limits import HttpError

TEXT_LENGTH_MAX = 100
ROWS_MAX = 200
ROWS_DEFAULT = 50
OFFSET_MAX = 10**9


class Query:
    def __init__(self, request: web.Request, *known: str) -> None:
        self._given = given = request.query
        for name, value in given.items():
            if name not in known:
                taken = ", ".join(known) or "none"
                raise HttpError(400, f"there is no parameter {name!a}; this takes {taken}")
            if len(given.getall(name)) > 1:
                raise HttpError(400, f"{name}: it is given twice; give it once")
            if len(value) > TEXT_LENGTH_MAX:
                raise HttpError(400, f"{name}: it has over {TEXT_LENGTH_MAX} characters; shorten it")

    def text(self, name: str) -> str:
        return self._given.get(name, "").strip()

    def needed(self, name: str) -> str:
        if text := self.text(name):
            return text
        raise HttpError(400, f"{name}: it is missing; add it")

    def segment(self) -> str | None:
        return self._choice("segment", SEGMENTS)

    def search(self) -> Search:
        return Search(self.text("q"), self.segment(), self._choice("esg", ("true", "false")) == "true")

    def page(self) -> tuple[int, int]:
        """The offset and the limit."""
        return self._number("offset", 0, OFFSET_MAX, 0), self._number("limit", 1, ROWS_MAX, ROWS_DEFAULT)

    def day(self, today: date) -> date:
        text = self.text("date") or today.isoformat()
        with suppress(ValueError):
            if FIRST_DAY <= (day := date.fromisoformat(text)) <= min(today, LAST_DAY):
                return day
        raise HttpError(400, f"date: {text!a} is no day up to the venue's today; write it as {today}")

    def _choice(self, name: str, choices: tuple[str, ...]) -> str | None:
        if (text := self.text(name)) and text not in choices:
            raise HttpError(400, f"{name}: {text!a} is unknown; choose one of {', '.join(choices)}")
        return text or None

    def _number(self, name: str, least: int, most: int, default: int) -> int:
        text = self.text(name) or str(default)
        if not (re.fullmatch("[0-9]+", text) and least <= int(text) <= most):
            raise HttpError(400, f"{name}: {text!a} is not a whole number from {least} to {most:,}")
        return int(text)
