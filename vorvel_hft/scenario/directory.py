"""The numbers and refs by which the engine knows a script's members, instruments and orders."""

from typing import get_args

from vorvel_hft.operations.state import State
from vorvel_hft.reference.definitions import wire_code
from vorvel_hft.reference.instrument import Segment

UNKNOWN_INSTRUMENT = 0

_RFQ_LAST = sorted(get_args(Segment), key="rfq".__eq__)
_RFQ_FIRST = _RFQ_LAST[::-1]


class Directory:
    """A member's commands come from its first session."""

    def __init__(self, state: State, stranger_session: int) -> None:
        self._stranger_session = stranger_session  # it is never given a member
        self._order_ids: list[str] = []
        self._refs: dict[str, str] = {}
        self.follow(state)

    def follow(self, state: State) -> None:
        """After the operator's every action."""
        self.instruments = {id: state.instrument(id) for id in state.ids.values()}
        self._ids = state.ids
        self._codes = list(state.members)
        self._owners = [stored.now.member for stored in state.sessions.values()]
        self._sessions = {code: number for number, code in reversed(list(enumerate(self._owners, 1)))}
        self._wire_codes = {code: wire_code(code, number) for code, number in state.member_numbers.items()}
        self._codes_by_wire = {on_wire: code for code, on_wire in self._wire_codes.items()}

    def session(self, code: str) -> int:
        return self._sessions.get(code, self._stranger_session)

    def owner(self, session: int) -> str:
        return self._owners[session - 1]

    def code(self, number: int) -> str:
        return self._codes[number - 1]

    def wire_code(self, code: str) -> str:
        """No member has the empty code."""
        return self._wire_codes.get(code, "")

    def code_of_wire(self, on_wire: str) -> str:
        return self._codes_by_wire[on_wire]

    def instrument(self, isin: str, *, rfq: bool = False) -> int:
        """Failing the kind that is wanted it is the other one, so that the engine gives the refusal."""
        for segment in _RFQ_FIRST if rfq else _RFQ_LAST:
            if id := self._ids.get((isin, segment)):
                return id
        return UNKNOWN_INSTRUMENT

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
