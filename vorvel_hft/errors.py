"""The error that the command line shows as one line, with no traceback."""

import errno

DESCRIPTORS_MEND = "raise the limit with LimitNOFILE= in the unit, or with ulimit -Hn"


class UserError(Exception):
    """Something that the user can mend. Its text names the thing, the cause and the mend."""


def is_out_of_descriptors(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.EMFILE, errno.ENFILE)


def file_and_cause(error: OSError) -> str:
    text = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return f"{text}; {DESCRIPTORS_MEND}" if is_out_of_descriptors(error) else text
