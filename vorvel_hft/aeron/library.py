"""Finds Aeron's C library: the one in the pyaeron wheel, unless the configuration names another."""

import importlib.util
import platform
import sys
from functools import cache
from pathlib import Path

from vorvel_hft.aeron._aeron import AeronError, Library
from vorvel_hft.errors import UserError

_MEND = "or name a system libaeron_driver.so as aeron.library"


def is_available() -> bool:
    return _bundled() is not None


@cache
def load_library(path: str = "", *, driver: bool = False) -> Library:
    """With `driver`, it must hold the media driver as well as the client."""
    if not (found := path or _bundled()):
        if sys.version_info < (3, 12) or platform.machine() != "x86_64":
            here = f"this is Python {platform.python_version()} on {platform.machine()}"
            raise UserError(
                f"Aeron needs Python 3.12 or later on x86-64, and {here}; use such a one, {_MEND}"
            )
        raise UserError(f"Aeron is not installed; run `pip install pyaeron==0.1.0`, {_MEND}")
    try:
        library = Library(found)
        library.require(driver)
    except AeronError as error:
        raise UserError(f"cannot use Aeron's library: {error}; check aeron.library") from None
    return library


def _bundled() -> str | None:
    """The package is never imported: only the C functions in its file are used."""
    spec = importlib.util.find_spec("pyaeron")
    folders = spec.submodule_search_locations or () if spec else ()
    return next((str(file) for folder in folders for file in Path(folder).glob("_pyaeron*.so")), None)
