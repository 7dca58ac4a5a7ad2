"""Makes the argon2 hashes that stand for passwords in a configuration, and checks their form."""

import getpass
import re
import sys

from argon2 import PasswordHasher

PASSWORD_CHARACTERS_MAX = 64  # the width of LoginRequest.password
HASH_ADVICE = "make one with: python -m vorvel_hft.venue.passwords"

# One lane, so that a login never takes more than one core.
_STANDARD = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
_CHEAP = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
_HASH = re.compile(
    r"\$argon2(?:id|i|d)\$v=19\$m=(\d{1,9}),t=(\d{1,9}),p=(\d{1,9})"
    r"\$[A-Za-z0-9+/]{11,128}\$[A-Za-z0-9+/]{22,128}",
    re.ASCII,
)
# Anyone who can connect makes the venue pay these costs.
_MEMORY_KIB_MAX = 2**20
_PASSES_MAX = 16
_LANES_MAX = 16


def hash_password(password: str, cheap: bool = False) -> str:
    """A value for password_hash. A cheap one takes microseconds, and suits only a throwaway venue."""
    if not (0 < len(password) <= PASSWORD_CHARACTERS_MAX and password.isascii() and password.isprintable()):
        raise ValueError(f"a password has 1 to {PASSWORD_CHARACTERS_MAX} printable ASCII characters")
    return (_CHEAP if cheap else _STANDARD).hash(password)


def hash_fault(password_hash: str) -> str | None:
    """Why a login could not be checked against it. The text is never repeated: it may be a password."""
    if not (match := _HASH.fullmatch(password_hash)):
        return "is not an argon2 hash"
    memory_kib, passes, lanes = map(int, match.groups())
    if 1 <= lanes <= _LANES_MAX and 1 <= passes <= _PASSES_MAX and 8 * lanes <= memory_kib <= _MEMORY_KIB_MAX:
        return None
    return f"has costs outside the limits of m={_MEMORY_KIB_MAX}, t={_PASSES_MAX} and p={_LANES_MAX}"


def main() -> None:
    """Prints the hash of a password that is typed or piped in, and so stays out of the shell's history."""
    try:
        password = getpass.getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")
        print(hash_password(password))
    except ValueError as error:
        sys.exit(str(error))
    except (EOFError, KeyboardInterrupt):
        sys.exit(1)


if __name__ == "__main__":
    main()
