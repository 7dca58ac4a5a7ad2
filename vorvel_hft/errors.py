"""The error that the command line shows as one line, with no traceback."""


class UserError(Exception):
    """Something that the user can mend. Its text names the thing, the cause and the mend."""
