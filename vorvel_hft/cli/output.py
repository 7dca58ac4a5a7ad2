"""Writes a command's output to a stream that may be full, closed, or unable to encode it."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from vorvel_hft.errors import UserError


@contextmanager
def writing(what: str) -> Iterator[None]:
    """A reader that has had enough ends the command quietly. Any other failure is a UserError."""
    try:
        try:
            yield
        finally:
            print(end="", flush=True)  # unlike sys.stdout.flush(), it does nothing if there is no output
    except BrokenPipeError:
        discard_output()
        sys.exit(128 + signal.SIGPIPE)
    except OSError as error:
        discard_output()
        raise UserError(f"cannot write {what}: {error.strerror}") from None


def encodable(text: str, stream: TextIO) -> str:
    """With escapes for the characters that the stream's encoding lacks."""
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def discard_output(stream: TextIO | None = None) -> None:
    """Python flushes once more as it exits, and would complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), (stream or sys.stdout).fileno())
