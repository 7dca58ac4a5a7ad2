"""Runs the vorvel command in the test's own process."""

import io
from contextlib import redirect_stdout

import pytest

from vorvel_hft.cli.main import dispatch


def output_of(*words):
    """The command must end with status 0."""
    with redirect_stdout(io.StringIO()) as output, pytest.raises(SystemExit) as exit:
        dispatch([*map(str, words)])
    assert exit.value.code == 0, f"vorvel {words}: {output.getvalue()}"
    return output.getvalue()
