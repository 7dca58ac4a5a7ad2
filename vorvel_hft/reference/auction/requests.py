"""What an issuer may ask of the market. Any values make a request: `decide` is what judges them."""

from decimal import Decimal
from typing import Literal

import msgspec


class _Request(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class EnterGate3(_Request, frozen=True, kw_only=True):
    """Art. 13: Gate 3 from the next period, once the volume of the period before has earned it."""


class LeaveGate3(_Request, frozen=True, kw_only=True):
    """Art. 13: another gate from the next period, at the end of each stay of six periods."""

    gate: int = 2
    """Gate 1 is only for a declared free float of at most 25%."""


class ChooseThreshold(_Request, frozen=True, kw_only=True):
    """Art. 16: the Reference Threshold for Gate 2, from the next period."""

    threshold_pct: Decimal


class ChooseReductions(_Request, frozen=True, kw_only=True):
    """Art. 16: the reductions for a small free float, from the next period."""

    free_float_pct: Decimal | None = None
    """Leave it out to give them up."""


class NewReferencePrice(_Request, frozen=True, kw_only=True):
    """Art. 19: the price that the market asked the issuer for. A new period starts on the next open day."""

    price: Decimal
    ground: Literal["no_trades", "ordinary", "extraordinary"]
    """A period that ended with no trades, or the kind of event that changed the issuer's finances."""


class Delist(_Request, frozen=True, kw_only=True):
    """Art. 22: leaves the market at once, after a period with little volume."""

    protection: Literal["buyback", "other_venue"]
    """How the holders can still sell."""


class SuspendForRights(_Request, frozen=True, kw_only=True):
    """Art. 24: suspends the share for a rights issue, which cancels its orders."""


class ResumeAfterRights(_Request, frozen=True, kw_only=True):
    """Art. 24: resumes trading in a new period, at the price that results from the issue."""

    price: Decimal
    shares_outstanding: int | None = None
    threshold_pct: Decimal | None = None


class ChangeShares(_Request, frozen=True, kw_only=True):
    """Art. 25: a new number of shares outstanding, which the thresholds follow at once."""

    shares_outstanding: int
    price: Decimal | None = None
    """Given exactly when the change is as large as the Reference Threshold."""


IssuerRequest = (
    EnterGate3
    | LeaveGate3
    | ChooseThreshold
    | ChooseReductions
    | NewReferencePrice
    | Delist
    | SuspendForRights
    | ResumeAfterRights
    | ChangeShares
)

REQUESTS: dict[str, type[IssuerRequest]] = {
    "enter_gate3": EnterGate3,
    "leave_gate3": LeaveGate3,
    "choose_threshold": ChooseThreshold,
    "choose_reductions": ChooseReductions,
    "new_reference_price": NewReferencePrice,
    "delist": Delist,
    "suspend_for_rights": SuspendForRights,
    "resume_after_rights": ResumeAfterRights,
    "change_shares": ChangeShares,
}
