from collections.abc import Iterable
from mmap import mmap

class Subscription:
    """A reader of the feed's memory. With ISINs, it leaves out the messages of other instruments."""

    def __init__(self, memory: mmap | bytearray | bytes, isins: Iterable[str] = ()) -> None:
        """Raises ValueError if it is not the memory of a feed."""

    def read(self, capacity: int = ...) -> bytes:
        """Whole frames: up to `capacity` bytes, which is held between 2 KiB and 64 KiB."""

    def image(self, instrument: int) -> bytes:
        """The frames of an instrument's states as they are now, which may be ahead of read()."""

    @property
    def place(self) -> object:
        """It changes with each read that gets further, even past nothing but unwanted messages."""

    @property
    def drained(self) -> bool:
        """False while a read that gave nothing may be followed by one that gives more."""
