"""Gathers reference data from files and from TOML tables, and checks it as a whole."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from vorvel_hft.reference.data import ReferenceData
from vorvel_hft.reference.files.consistency import Gathered, check_records, check_references
from vorvel_hft.reference.files.faults import Findings, Place, Unreadable, quoted
from vorvel_hft.reference.files.formats import read_sheets
from vorvel_hft.reference.files.headers import TITLE_ROWS_MAX, Header, find_header
from vorvel_hft.reference.files.kinds import KINDS, Kind, Record
from vorvel_hft.reference.files.options import DataFile
from vorvel_hft.reference.files.rows import Row, read_rows
from vorvel_hft.reference.files.sheet import Sheet

_USUAL_COUPON_PCT_MIN = Decimal("0.1")
_USUAL_BOND_PRICE_MAX = 500
_NO_HEADER = f"no header row is among its first {TITLE_ROWS_MAX + 1} rows"


class Loader:
    """Nothing is refused until the end, so that one DataError can name every fault."""

    def __init__(self) -> None:
        self._findings = Findings()
        self._gathered = Gathered()

    @property
    def notes(self) -> list[str]:
        return self._findings.notes

    @property
    def places(self) -> dict[object, Place]:
        """By record."""
        return {record: place for kind in KINDS for place, record in self._gathered.records(kind)}

    def add_record(self, kind: str, record: Record, place: Place) -> None:
        self._gathered.rows[kind].append(Row(place, record, {}))

    def add_file(self, file: DataFile, kind: str | None = None) -> list[str]:
        """With no kind, the headers tell it. Returns the kinds that were read."""
        place = Place(file.path)
        try:
            sheets = read_sheets(file)
            headers = [_header_of(sheets, KINDS[kind])] if kind else _any_headers(sheets)
        except Unreadable as problem:
            self._findings.fault(place._replace(row=problem.row), None, str(problem))
            self._gathered.incomplete.update([kind] if kind else KINDS)
            return []
        for header in headers:
            at = place._replace(sheet=header.sheet.name) if len(sheets) > 1 else place
            before = len(self._findings.faults)
            rows = list(read_rows(header, file, at, self._findings))
            self._gathered.rows[header.kind.name] += rows
            _note_small_coupons(rows, self._findings)
            _note_dear_bonds(rows, self._findings)
            if any(
                one.column is None or one.place.row == header.row for one in self._findings.faults[before:]
            ):
                self._gathered.incomplete.add(header.kind.name)
        return [header.kind.name for header in headers]

    def finish(self, day: date) -> ReferenceData:
        """The data of a whole venue, which must have the exchange rates for that day."""
        check_records(self._gathered, self._findings)
        check_references(self._gathered, day, self._findings)
        self._findings.raise_faults()
        return self._gathered.data()

    def finish_alone(self) -> ReferenceData:
        """The data of one file, with nothing asked of the files that it refers to."""
        check_records(self._gathered, self._findings)
        self._findings.raise_faults()
        return self._gathered.data()


def _note_small_coupons(rows: Sequence[Row], findings: Findings) -> None:
    """A cell that loses its format turns 4.4% into 0.044, which some bonds do pay. One note a sheet."""
    coupons = [(row.place, getattr(row.record, "coupon_pct", None)) for row in rows]
    if not (small := [(place, pct) for place, pct in coupons if pct and pct < _USUAL_COUPON_PCT_MIN]):
        return
    place, pct = small[0]
    meant = f"{(pct * 100).normalize():f}"
    note = f"the coupon is read as {pct:f}% a year; if {meant}% was meant, write {meant}"
    findings.note(place, note + f". Rows with so small a coupon: {len(small):,}" * (len(small) > 1))


def _note_dear_bonds(rows: Sequence[Row], findings: Findings) -> None:
    """A back office may give what one bond of 1,000 costs. One note a sheet."""
    bonds = [row for row in rows if getattr(row.record, "segment", None) in ("bonds", "rfq")]
    prices = [(row.place, getattr(row.record, "reference_price", 0)) for row in bonds]
    if dear := [(place, price) for place, price in prices if price > _USUAL_BOND_PRICE_MAX]:
        place, price = dear[0]
        note = f"the reference price is read as {price:f}% of par; a bond at par has 100, whatever its lot"
        findings.note(place, note + f". Rows with so high a price: {len(dear):,}" * (len(dear) > 1))


def _header_of(sheets: Sequence[Sheet], kind: Kind) -> Header:
    headers = _headers(sheets, KINDS.values())
    if ours := [header for header in headers if header.kind is kind]:
        return _only(ours)
    others = [header for header in headers if header.is_complete]
    ours = _headers(sheets, [kind])
    # Extra columns can make a sheet look more like another kind than its own.
    if ours and (not others or (len(sheets) == 1 and ours[0].is_complete and len(kind.required) > 1)):
        return _only(ours)
    if others:
        raise Unreadable(f"its columns are those of {others[0].kind.name}, not {kind.name}; check its name")
    raise Unreadable(f"{_NO_HEADER}; a file of {kind.name} needs {', '.join(kind.required)}")


def _any_headers(sheets: Sequence[Sheet]) -> list[Header]:
    if not (headers := _headers(sheets, KINDS.values())):
        raise Unreadable(f"{_NO_HEADER}; add one with the names in docs/reference-data.md, such as isin")
    # One known word, such as "Data", is not enough to make a table of a cover sheet.
    headers = [header for header in headers if len(header.fields) > 1] or headers
    by_kind = ([header for header in headers if header.kind is kind] for kind in KINDS.values())
    return [_only(same) for same in by_kind if same]


def _headers(sheets: Sequence[Sheet], kinds: Iterable[Kind]) -> list[Header]:
    return [header for sheet in sheets if (header := find_header(sheet, kinds))]


def _only(headers: list[Header]) -> Header:
    headers = [header for header in headers if header.is_complete or len(header.fields) > 1] or headers
    if len(headers) > 1:
        names = ", ".join(quoted(str(header.sheet.name)) for header in headers[:10])
        raise Unreadable(f"several sheets hold {headers[0].kind.name}: {names}; state the sheet to read")
    return headers[0]
