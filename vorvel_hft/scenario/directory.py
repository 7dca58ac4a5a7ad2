"""The numbers and refs by which the engine knows a script's members, instruments and orders."""

from vorvel_hft.reference.definitions import wire_code
from vorvel_hft.scenario.reader import Script

UNKNOWN_INSTRUMENT = 0


class Directory:
    """Each member has one session, which bears the member's number."""

    def __init__(self, script: Script) -> None:
        self.member_numbers = {code: number for number, code in enumerate(script.members, 1)}
        self.instruments = dict(enumerate(script.instruments.values(), 1))
        self.stranger_session = len(script.members) + 1  # it is never given a member
        self._codes = list(script.members)
        self._instrument_ids = {key: id for id, key in enumerate(script.instruments, 1)}
        self._order_ids: list[str] = []
        self._refs: dict[str, str] = {}

    def session(self, code: str) -> int:
        return self.member_numbers.get(code, self.stranger_session)

    def code(self, number: int) -> str:
        return self._codes[number - 1]

    def wire_code(self, code: str) -> str:
        """No member has the empty code."""
        return wire_code(code, self.member_numbers[code]) if code in self.member_numbers else ""

    def instrument(self, isin: str, *, rfq: bool = False) -> int:
        """Failing the kind that is wanted it is the other one, so that the engine gives the refusal."""
        ids = self._instrument_ids
        return ids.get((isin, rfq)) or ids.get((isin, not rfq), UNKNOWN_INSTRUMENT)

    def isin(self, instrument: int) -> str:
        return self.instruments[instrument].isin

    def ref(self, order_id: str) -> str:
        """A script's id is any text, but a ref is printable ASCII."""
        if order_id not in self._refs:
            self._refs[order_id] = str(len(self._order_ids))
            self._order_ids.append(order_id)
        return self._refs[order_id]

    def entry_id(self, ref: str, slot: int | None = None) -> str:
        """The script's name for an order, or for the quote in a slot."""
        return self._order_ids[int(ref)] if slot is None else f"quote:{slot}"
