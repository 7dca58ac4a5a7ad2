"""A data file that a command line names, with the options that say how to read it."""

from collections.abc import Mapping

from msgspec.structs import replace

from vorvel_hft.cli.parser import flag
from vorvel_hft.errors import UserError
from vorvel_hft.reference.files.faults import printable
from vorvel_hft.reference.files.options import DataFile
from vorvel_hft.reference.files.toml_file import Fault, convert


def data_file(path: str, options: Mapping[str, str]) -> DataFile:
    """Raises UserError, which names the flag."""
    try:
        return replace(convert({"path": ".", **options}, DataFile), path=path)
    except Fault as fault:
        name, _, cause = str(fault).lstrip(".").partition(": ")
        raise UserError(printable(f"{flag(name)}: {cause}")) from None
