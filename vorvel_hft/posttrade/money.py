"""Amounts. Each is a whole number of its currency's minor unit, so sums of them are exact."""

from decimal import Decimal
from fractions import Fraction

from vorvel_hft.reference import Instrument
from vorvel_hft.reference.parameters import FACE_VALUE
from vorvel_hft.wire.codec import SCALE

# The currencies of ISO 4217 whose minor unit is not a hundredth.
_WHOLE = "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF"
_PLACES = dict.fromkeys(_WHOLE.split(), 0) | dict.fromkeys(
    ("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"), 3
)


def minor_units(amount: Fraction, currency: str) -> int:
    """Rounded half up."""
    numerator, denominator = amount.as_integer_ratio()
    return int((2 * numerator * 10 ** _PLACES.get(currency, 2) + denominator) // (2 * denominator))


def shown(units: int, currency: str) -> Decimal:
    return Decimal(f"{units}e-{_PLACES.get(currency, 2)}")


def value_of(instrument: Instrument, price: int, qty: int) -> int:
    """Without accrued interest. The price is in ten-thousandths."""
    divisor = SCALE * FACE_VALUE if instrument.is_debt else SCALE
    return minor_units(Fraction(price * qty, divisor), instrument.currency)
