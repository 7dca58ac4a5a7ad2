"""The record of orders that Regulation (EU) 2017/580 asks for."""

from collections.abc import Iterator

from vorvel_hft.posttrade.order_fields import FIELDS, Field
from vorvel_hft.posttrade.order_records import OrderRecord, order_records
from vorvel_hft.reference.calendar import time_text
from vorvel_hft.reports.frame import Report, Row
from vorvel_hft.surveillance.report_data import ReportData, Selection

_PHASES = """
SELECT time, isin, segment, phase FROM phases JOIN instruments ON id = instrument
WHERE date BETWEEN :first AND :last AND coalesce(isin = :isin, 1) ORDER BY time, isin, segment, phases.rowid
"""


def _phases(data: ReportData, selection: Selection) -> Iterator[Row]:
    return ((time_text(time), *rest) for time, *rest in data.query(_PHASES, selection))


REPORTS = (
    Report(
        "orders",
        "Each event in the life of each order and quote, with the data of Regulation (EU) 2017/580.",
        OrderRecord._fields,
        order_records,
    ),
    Report(
        "order-fields",
        "The fields of Regulation (EU) 2017/580, and which of them the venue does not hold.",
        Field._fields,
        lambda data, selection: FIELDS,
        is_public=True,
    ),
    Report(
        "phases",
        "Each change of an instrument's trading phase.",
        ("time", "isin", "segment", "phase"),
        _phases,
        is_public=True,
    ),
)
