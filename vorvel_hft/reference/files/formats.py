"""Opens a data file, and tells its format from its content, since an extension often misleads."""

from vorvel_hft.reference.files.delimited import read_delimited
from vorvel_hft.reference.files.faults import Unreadable, quoted
from vorvel_hft.reference.files.options import DataFile
from vorvel_hft.reference.files.raw import read_bytes
from vorvel_hft.reference.files.sheet import FILE_BYTES_MAX, Sheet

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def read_sheets(file: DataFile) -> list[Sheet]:
    """Those that hold something. Raises Unreadable."""
    data = read_bytes(file.path, FILE_BYTES_MAX, "split it into several files")
    if data.startswith((_ZIP, _COMPOUND_FILE)):
        sheets = _read_workbook(data, file.sheet)
        if file.sheet and not sheets:
            raise Unreadable(f"it has no sheet {quoted(file.sheet)}; give the name that is on the tab")
    else:
        sheets = [read_delimited(data, file.encoding)]
    if not any(sheet.rows for sheet in sheets):
        raise Unreadable("it is empty; give it a header row, at least")
    return [sheet for sheet in sheets if sheet.rows]


def _read_workbook(data: bytes, wanted: str | None) -> list[Sheet]:
    from vorvel_hft.reference.files import archive, ods, xls, xlsx

    try:
        if data.startswith(_COMPOUND_FILE):
            return list(xls.read_xls(data, wanted))
        parts = archive.Archive(data)
        if xlsx.WORKBOOK_PART in parts:
            return list(xlsx.read_xlsx(parts, wanted))
        if ods.CONTENT_PART in parts:
            return ods.read_ods(parts, wanted)
    except Unreadable:
        raise
    except Exception as error:  # damage shows up as errors of a dozen kinds, from three parsers
        raise Unreadable("the workbook is damaged, or has a password; save it again, with none") from error
    raise Unreadable("it is an archive, but no .xlsx or .ods workbook; save the data as one, or as CSV")
