"""The error that the command line shows as one line, with no traceback."""


class UserError(Exception):
    """Something that the user can mend. Its text names the thing, the cause and the mend."""


def file_and_cause(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)
