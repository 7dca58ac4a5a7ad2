"""What a gateway knows of a session before it logs in."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Account:
    session: int
    member: str
    password_hash: str
    window: int
    rate: int  # transactions per second; 0 for no limit
    allow: tuple[str, ...] = ()  # addresses and networks; none for anywhere
    drop_copy: bool = False
