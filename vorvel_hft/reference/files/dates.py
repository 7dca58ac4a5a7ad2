"""Reads dates and times of day in their usual Italian and English spellings."""

import re
from collections.abc import Iterable
from datetime import date

from vorvel_hft.reference.fields import FIRST_DAY
from vorvel_hft.reference.files.faults import Unreadable, quoted
from vorvel_hft.reference.files.options import DateOrder
from vorvel_hft.reference.files.sheet import Cell

_ITALIAN = "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre"
_ENGLISH = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: number
    for names in (_ITALIAN, _ENGLISH)
    for number, name in enumerate(names.split(), 1)
    for length in (3, 4, len(name))
}
_LENGTH_MAX = 60
_WITNESSES_MIN = 2  # one date that has its month first may be a slip

_WEEKDAY = re.compile(r"^(?:(?:lune|marte|mercole|giove|vener)d[iì]'?|sabato|domenica|[a-z]+day),? ")
_MIDNIGHT = re.compile(r"[t ](?:0?0[:.]00(?:[:.]00(?:[.,]0+)?)?|12:00(?::00)? ?am) ?(?:z|[+-]\d\d:?\d\d)?$")
_ORDINAL = re.compile(r"(?<=[0-9])(?:st|nd|rd|th|°|º)(?= )")
_YEAR_FIRST = re.compile(
    r"([0-9]{4})([-/. ])([0-9]{1,2})\2([0-9]{1,2})|((?:19|2[01])[0-9]{2})([0-9]{2})([0-9]{2})"
)
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/. ])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})")
_GAP = "[-/., ]{0,2}"
_NAMED = [
    re.compile(rf"(?P<day>[0-9]{{1,2}}){_GAP}(?P<month>[a-z]+){_GAP}(?P<year>[0-9]{{4}}|[0-9]{{2}})"),
    re.compile(rf"(?P<month>[a-z]+){_GAP}(?P<day>[0-9]{{1,2}})[-/., ]{{1,2}}(?P<year>[0-9]{{4}})"),
    re.compile(rf"(?P<year>[0-9]{{4}}){_GAP}(?P<month>[a-z]+){_GAP}(?P<day>[0-9]{{1,2}})"),
]
_TIME = re.compile(r"([0-9]{1,2})[:.,h]([0-9]{2})(?:[:.]00)?(?: ?([ap])\.?m\.?)?", re.IGNORECASE)


class Dates:
    """The dates of one sheet. The day comes before the month, unless the sheet shows otherwise."""

    def __init__(self, cells: Iterable[Cell], stated: DateOrder | None) -> None:
        self._stated = stated
        self._day_first: list[str] = []
        self._month_first: list[str] = []
        self._doubtful: list[str] = []
        for cell in cells:
            if isinstance(cell, str) and (parts := _YEAR_LAST.fullmatch(_bare(cell))):
                first, second = int(parts[1]), int(parts[3])
                if second <= 12 < first <= 31:
                    self._day_first.append(cell)
                elif first <= 12 < second <= 31:
                    self._month_first.append(cell)
                elif first != second and parts[2] != ".":  # nobody writes the month first with points
                    self._doubtful.append(cell)

    @property
    def note(self) -> str | None:
        """How the order was settled, unless it was stated or the sheet shows that the day comes first."""
        if self._stated or self._day_first:
            return None
        if self._month_first:
            return f"dates are read with the month first, because of {quoted(self._month_first[0])}"
        if self._doubtful:
            mend = "if the month comes first, state the date_order"
            return f"dates such as {quoted(self._doubtful[0])} are read with the day first; {mend}"
        return None

    def read(self, text: str) -> date:
        bare = _bare(text)
        if parts := _YEAR_FIRST.fullmatch(bare):
            return _date(text, parts[1] or parts[5], int(parts[3] or parts[6]), int(parts[4] or parts[7]))
        if parts := _YEAR_LAST.fullmatch(bare):
            first, second, year = int(parts[1]), int(parts[3]), parts[4]
            if parts[2] == "-" and len(year) == len(parts[1]) == 2 and int(year) <= 31 and first != int(year):
                raise Unreadable(f"{quoted(text)} could start or end with its year; write all four digits")
            if self._is_month_first(text, first, second):
                return _date(text, year, first, second)
            return _date(text, year, second, first)
        for form in _NAMED:
            if (parts := form.fullmatch(bare)) and parts["month"] in _MONTHS:
                return _date(text, parts["year"], _MONTHS[parts["month"]], int(parts["day"]))
        if re.fullmatch("[0-9]{5}", bare):
            raise Unreadable(f"{text} is a spreadsheet's count of days; format the cell as a date")
        raise Unreadable(f'{quoted(text)} is not a date; write it as "31/12/2030" or "2030-12-31"')

    def _is_month_first(self, text: str, first: int, second: int) -> bool:
        if self._stated or not self._month_first or first == second or first > 12:
            return self._stated == "month_first"
        mend = 'write dates as "2030-12-31", or state the date_order'
        if second > 12 and self._day_first:
            raise Unreadable(
                f"{quoted(text)} has its month first, unlike {quoted(self._day_first[0])}; {mend}"
            )
        if second <= 12 and (self._day_first or len(self._month_first) < _WITNESSES_MIN):
            doubt = (
                f"could be in month {second} or month {first}, as {quoted(self._month_first[0])} is here too"
            )
            raise Unreadable(f"{quoted(text)} {doubt}; {mend}")
        return True


def read_time(text: str) -> str:
    """As HH:MM."""
    if not (parts := _TIME.fullmatch(text)):
        raise Unreadable(f'{quoted(text)} is not a time of day; write it as "17:30"')
    hour = int(parts[1])
    if parts[3] and hour <= 12:
        hour = hour % 12 + 12 * (parts[3].lower() == "p")
    return f"{hour:02}:{parts[2]}"


def _bare(text: str) -> str:
    if len(text) > _LENGTH_MAX:
        return ""
    text = text.lower()
    return _ORDINAL.sub("", _MIDNIGHT.sub("", _WEEKDAY.sub("", text))) if " " in text or ":" in text else text


def _date(text: str, year: str, month: int, day: int) -> date:
    if len(year) == 2 and int(f"19{year}") >= FIRST_DAY.year:
        raise Unreadable(f"{quoted(text)} could be in 19{year} or 20{year}; write all four digits")
    try:
        return date(int(year if len(year) == 4 else f"20{year}"), month, day)
    except ValueError:
        raise Unreadable(f"{quoted(text)} is not a day of the calendar; correct it") from None
