"""Numbers, dates, words and identifiers: the spellings that are read, and the doubts that are refused."""

import random
import string
from datetime import date
from decimal import Decimal

import pytest
import stdnum.isin
import stdnum.lei

from tests.support.data_files import LEI, bonds, faults, isin, read
from vorvel_hft.reference.identifiers import isin_check_digit

LAST = date(2030, 12, 31)


def values(path, field, options=None, **columns):
    return [getattr(one, field) for one in read(path, bonds(**columns), **options or {}).instruments]


@pytest.mark.parametrize(
    ("field", "spellings", "expected"),
    [
        ("reference_price", "1234,5|1234.50|1.234,5|1,234.5|1 234,5|1\u00a0234,5|1'234.5", Decimal("1234.5")),
        ("reference_price", '€ 99,5|99,50 €|EUR 99.5|+99,5|9,95E+01|="99,5"', Decimal("99.5")),
        ("reference_price", "0,125|0.125|,125", Decimal("0.125")),
        ("lot", "1000000|1.000.000|1,000,000|1\u202f000\u202f000|1.000.000,00|1E+06|1,00E+06", 10**6),
        ("lot", "1.500|1,500", 1500),
        ("coupon_pct", "3,125|3.125|3,125%|3.125 %", Decimal("3.125")),
        ("coupon_frequency", "2|Semestrale|semi-annual", 2),
        ("maturity", "31/12/2030|31-12-2030|31.12.2030|31/12/30|2030/12/31|20301231|12/31/2030", LAST),
        ("maturity", "31-dic-30|31 dicembre 2030|31DEC2030|Dec 31, 2030|martedì 31 dicembre 2030", LAST),
        ("maturity", "2030-12-31T00:00:00|31/12/2030 00.00.00|12/31/2030 12:00:00 AM", LAST),
        ("maturity", "01/02/2030|1/2/30|1° febbraio 2030", date(2030, 2, 1)),
        ("branded", "sì|SI|si\u0300|VERO|x|X|true|1|S|Y", True),
        ("branded", "no|FALSO|0|N|| |-", False),
        ("tick", "|-|n/a|N.D.|NULL", None),
        ("open", "9:00|09.00|09:00:00|9:00 AM", "09:00"),
        ("segment", "Bonds| BONDS |Obbligazioni|Vorvel Bonds", "bonds"),
        ("macro_class", "igb|IGB\u200b", "IGB"),
        ("currency", "eur|€|Euro|", "EUR"),
        ("day_count", "act/360|Actual/360", "ACT/360"),
        ("listed_elsewhere", "Estero", "abroad"),
        ("specialists", "A B|A,B|A, B|\"A; B\"|\"A\nB\"|['A', 'B']", ("A", "B")),
        ("isin", f"{isin(1).lower()}|IT 000000001 {isin(1)[-1]}", isin(1)),
        ("issuer_lei", LEI.lower(), LEI),
    ],
)
def test_every_usual_spelling_gives_the_same_value(path, field, spellings, expected):
    for spelling in spellings.split("|"):
        assert values(path, field, **{field: spelling}) == [expected], spelling


@pytest.mark.parametrize(
    ("field", "text", "cause"),
    [
        ("reference_price", "1.234", '"1.234" could be 1234 or 1.234; write "1234" or "1.2340"'),
        ("reference_price", "1,234", '"1,234" could be 1234 or 1.234; write "1234" or "1,2340"'),
        ("lot", "1.000", '"1.000" could be 1000 or 1; write "1000" or "1"'),
        ("lot", "1,5", "is not a whole number"),
        ("lot", "1.00.0", "is not a number"),
        ("lot", "mille", 'is not a number; write it as "1000"'),
        ("coupon_frequency", "6 mesi", "coupons a year; write 1 or annuale, 2 or semestrale"),
        ("lot", "9" * 50, "is not a number"),
        ("lot", "1,23457E+11", "may have been rounded by a spreadsheet"),
        ("reference_price", "NaN", "is not a number"),
        ("reference_price", "99%", "is not a number"),
        ("reference_price", "99,12345", "more than 4 decimals"),
        ("reference_price", "-1", "out of range"),
        ("reference_price", "", "it is empty"),
        ("name", "#N/D", "spreadsheet error #N/D"),
        ("tick", "#DIV/0!", "spreadsheet error"),
        ("maturity", "########", "spreadsheet error"),
        ("maturity", "31/02/2030", "not a day of the calendar"),
        ("maturity", "01/03/72", "could be in 1972 or 2072"),
        ("maturity", "30-12-31", "could start or end with its year"),
        ("maturity", "47848", "count of days"),
        ("maturity", "2030-12-30T23:00:00Z", "is not a date"),
        ("branded", "forse", "is not a yes or a no"),
        ("segment", "bnods", 'did you mean "bonds"?'),
        ("currency", "GBp", "pence"),
        ("isin", "IT0000000016", "fails its check digit"),
        ("issuer_lei", LEI.replace("VRVL", "VRLV"), "fails its check digits"),
    ],
)
def test_a_value_in_doubt_is_refused_with_its_row_and_column(path, field, text, cause):
    (fault,) = faults(path, bonds(**{field: text}))
    assert fault.startswith(f"row 2, {field}: ")
    assert cause in fault


def test_the_rest_of_the_file_settles_a_separator(path):
    assert values(path, "reference_price", reference_price=["1,234", "99,5"])[0] == Decimal("1.234")
    assert values(path, "reference_price", reference_price="1.234", tick="0.01") == [Decimal("1.234")]
    assert values(path, "reference_price", reference_price=["1.234", "2.000,5"])[0] == 1234
    assert values(path, "lot", lot="1.000", reference_price="99,5") == [1000]
    assert values(path, "lot", lot=["1.000", "1000.000"]) == [1, 1000]


@pytest.mark.parametrize(
    "columns",
    [
        {"reference_price": ["1,234", "99,5", "99.5"]},
        {"reference_price": ["101.125", "99,5"]},
        {"lot": "1.000", "reference_price": "99.5"},
    ],
    ids=["both marks", "a pasted price", "a lot of 1 or 1000"],
)
def test_evidence_that_is_mixed_or_indirect_settles_nothing(path, columns):
    (fault,) = faults(path, bonds(**columns))
    assert "could be" in fault


def test_a_stated_decimal_mark_settles_and_binds(path):
    assert values(path, "reference_price", {"decimal_mark": "comma"}, reference_price="1.234") == [1234]
    assert values(path, "lot", {"decimal_mark": "point"}, lot="1.000") == [1]
    assert "stated decimal mark" in faults(path, bonds(reference_price="99.5"), decimal_mark="comma")[0]


def test_the_day_comes_first_unless_the_file_shows_otherwise(path):
    american = ["01/02/2030", "12/31/2030", "06/15/2031"]
    assert values(path, "maturity", maturity=american)[0] == date(2030, 1, 2)
    assert values(path, "maturity", {"date_order": "month_first"}, maturity="01/02/2030") == [
        date(2030, 1, 2)
    ]
    assert "could be in month 2 or month 1" in faults(path, bonds(maturity=american[:2]))[0]
    assert len(faults(path, bonds(maturity=[*american, "31/12/2030"]))) == 3
    assert "not a day" in faults(path, bonds(maturity="12/31/2030"), date_order="day_first")[0]


def test_a_price_in_euros_is_refused_for_another_currency(path):
    assert "give it in USD" in faults(path, bonds(currency="USD", reference_price="€ 99"))[0]


def test_check_digits_agree_with_an_independent_library():
    rng = random.Random(1)
    for _ in range(500):
        body = "IT" + "".join(rng.choices(string.ascii_uppercase + string.digits, k=9))
        assert isin_check_digit(body) == stdnum.isin.calc_check_digit(body)
    assert stdnum.lei.is_valid(LEI)


def test_a_price_with_three_decimals_needs_no_other_evidence_in_a_file_of_bonds(path):
    assert values(path, "reference_price", reference_price="99.125") == [Decimal("99.125")]
    assert values(path, "lot", reference_price="101,125", lot="1.000") == [1000]
    mixed = {"segment": ["bonds", "equities"], "macro_class": ["IGB", "MIB"]}
    assert "could be" in faults(path, bonds(reference_price=["99.125", "10"], **mixed))[0]
