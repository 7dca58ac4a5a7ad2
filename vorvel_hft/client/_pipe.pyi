class MemberPipe:
    """A member's end of its shared memory: one byte stream each way, carrying the frames of the protocol."""

    def __init__(self, memory_fd: int) -> None:
        """Maps the memory that came with the LoginResponse. The caller may then close the descriptor."""

    def write(self, data: bytes | bytearray) -> int:
        """Copies what fits, and returns how much that was."""

    def read(self) -> bytes:
        """Whatever has arrived, perhaps nothing."""

    def venue_needs_waking(self) -> bool:
        """Call after a write or a read that moved bytes. If true, send one byte on the socket."""

    def prepare_to_sleep(self, wants_room: bool) -> bool:
        """Asks the venue for a byte on the socket when it next moves data.

        False means there is already something to read, or room to write if that is wanted: do not sleep.
        """

    @property
    def address(self) -> int:
        """The address of the Pipe, for compiled clients."""
