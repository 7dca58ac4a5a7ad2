"""The check digits of ISINs (ISO 6166) and LEIs (ISO 17442)."""

import re
import string

from vorvel_hft.reference.fields import FieldError

_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")
_LEI = re.compile(r"[A-Z0-9]{18}[0-9]{2}")
_AS_DIGITS = str.maketrans({letter: str(int(letter, 36)) for letter in string.ascii_uppercase})
_DOUBLED = str.maketrans(string.digits, "0246813579")  # Luhn: the sum of the digits of twice each


def isin_check_digit(body: str) -> str:
    """For an ISIN's first 11 characters."""
    digits = body.translate(_AS_DIGITS)[::-1]
    weighted = (digits[::2].translate(_DOUBLED) + digits[1::2]).encode()
    return str(-(sum(weighted) - ord("0") * len(weighted)) % 10)


def check_isin(field: str, isin: str) -> None:
    if not _ISIN.fullmatch(isin):
        raise FieldError(field, f'"{isin}" is no ISIN; write 2 capitals, 9 capitals or digits, and a digit')
    # The right digit is not offered: the slip is more likely among the other eleven.
    if isin_check_digit(isin[:-1]) != isin[-1]:
        raise FieldError(field, f'"{isin}" fails its check digit; compare it with its source')


def check_lei(field: str, lei: str | None) -> None:
    if lei is None:
        return
    if not _LEI.fullmatch(lei):
        raise FieldError(field, f'"{lei[:40]}" is no LEI; write 18 capitals or digits, and 2 digits')
    if int(lei.translate(_AS_DIGITS)) % 97 != 1:
        raise FieldError(field, f'"{lei}" fails its check digits; compare it with its source')
