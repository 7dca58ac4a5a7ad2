"""A request as the ledger holds it and as the operator is shown it, with its working."""

from datetime import datetime
from decimal import Decimal
from typing import Literal

import msgspec

Kind = Literal["joint", "unilateral"]
Decision = Literal["cancel", "reject"]
Basis = Literal["before", "after", "previous_session"]
Method = Literal["best_price", "outside_trades", "operator", "reference_price", Basis]
Verdict = Literal[
    "cancel", "within_threshold", "small_loss", "no_price", "late", "inadmissible", "already_cancelled"
]


class _Stored(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class Sources(_Stored, frozen=True, kw_only=True, omit_defaults=True):
    """What the operator has said about one instrument's price."""

    best_bid: Decimal | None = None
    best_ask: Decimal | None = None
    outside_prices: tuple[Decimal, ...] | None = None
    theoretical: Decimal | None = None
    basis: Basis | None = None
    market_move_pct: Decimal | None = None
    previous_reference: Decimal | None = None

    def amended_by(self, later: "Sources") -> "Sources":
        """A method replaces the earlier one, with its market move. Anything else is added to it."""
        given = {name: value for name, value in msgspec.structs.asdict(later).items() if value is not None}
        keeps_method = given.keys() <= {"market_move_pct", "previous_reference"}
        base = self if keeps_method else Sources(previous_reference=self.previous_reference)
        return msgspec.structs.replace(base, **given)


class Finding(_Stored, frozen=True, kw_only=True):
    trade_id: int
    time: datetime
    isin: str
    segment: str
    price: Decimal
    qty: int
    deadline: datetime
    previous_reference: Decimal | None = None
    method: Method | None = None
    theoretical: Decimal | None = None
    deviation_pct: Decimal | None = None  # rounded to 4 decimals; the verdict is from the exact figure
    threshold_pct: Decimal | None = None
    verdict: Verdict
    working: tuple[str, ...] = ()


class Mistrade(_Stored, frozen=True, kw_only=True):
    """A later record with the same number replaces it."""

    request: int
    kind: Kind
    member: str | None
    received: datetime
    fee_due: bool
    member_requests: int  # the member's in that calendar month, this one included
    sources: dict[str, Sources] = {}  # by ISIN
    loss_euro: Decimal | None = None  # in the Equity Auction
    working: tuple[str, ...] = ()
    trades: tuple[Finding, ...]
    decision: Decision | None = None

    @property
    def trade_ids(self) -> set[int]:
        return {one.trade_id for one in self.trades}

    @property
    def to_cancel(self) -> list[Finding]:
        return [one for one in self.trades if one.verdict == "cancel"]


def plain(number: Decimal) -> Decimal:
    """With no trailing zeros after the point, and no exponent."""
    return Decimal(f"{number.normalize():f}")
