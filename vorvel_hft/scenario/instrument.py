"""A script's instrument, which may have terms that a venue would not list."""

from decimal import Decimal

from msgspec.structs import force_setattr

from vorvel_hft.reference import FieldError, Instrument
from vorvel_hft.reference.fields import SMALLEST, check_decimal, spelt_time

_EARLIEST_OPEN = "00:10"  # pre-trading must fall on the same day


class ScriptInstrument(Instrument, frozen=True, kw_only=True):
    """Its hours and its Reference Threshold need not be among the rulebook's choices."""

    def __post_init__(self) -> None:
        own: dict[str, object] = {}
        if self.segment == "auction":
            check_decimal("threshold_pct", self.threshold_pct, SMALLEST, 100)
            own["threshold_pct"] = self.threshold_pct
            self._set(macro_class="", threshold_pct=Decimal(1))
        elif self.section in ("certificates", "etps"):
            own |= self._hours()
            self._set(open="09:00", close="17:30")
        super().__post_init__()
        self._set(**own)

    def _hours(self) -> dict[str, str]:
        hours = {}
        for field, text in (("open", self.open), ("close", self.close)):
            if (spelt := spelt_time(text)) is None:
                raise FieldError(field, f'"{text}" is not a time of day; write it as "09:00"')
            hours[field] = spelt
        if not _EARLIEST_OPEN <= hours["open"] < hours["close"]:
            problem = f"{self.open} is out of range; give a time from {_EARLIEST_OPEN} to before the close"
            raise FieldError("open", problem)
        return hours

    def _set(self, **values: object) -> None:
        for field, value in values.items():
            force_setattr(self, field, value)
