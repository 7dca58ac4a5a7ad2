"""Who may log in: the password, the address, and how often a source may get them wrong."""

import asyncio
import logging
import math
import time
from concurrent.futures import Executor
from weakref import WeakValueDictionary

import argon2

from vorvel_hft.gateway._gateway import Gateway
from vorvel_hft.gateway.connection_log import RateLimitedLog
from vorvel_hft.gateway.failures import Failures
from vorvel_hft.gateway.login import Account, LoginRefused
from vorvel_hft.gateway.peer import Peer
from vorvel_hft.wire.messages import LogoutReason

NAME_CHARACTERS_MAX = 32


class LoginLimiter:
    def __init__(self, gateway: Gateway, failures: Failures, checker: Executor, log: RateLimitedLog) -> None:
        self.accounts: dict[str, Account] = {}
        self._gateway = gateway
        self._failures = failures
        self._checker = checker
        self._log = log
        self._source_locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def authenticate(self, peer: Peer, name: str, password: str) -> Account:
        """A source has one password checked at a time, so it neither outruns its limit nor holds others up.

        An unknown name and a wrong address take as long as a wrong password, and get the same answer.
        """
        key = peer.source, name[: NAME_CHARACTERS_MAX + 1]
        async with self._source_locks.setdefault(peer.source, asyncio.Lock()):
            if wait_s := self._failures.wait_s(*key, time.monotonic()):
                text = f"too many failed logins from this address; try again in {math.ceil(wait_s)} s"
                raise LoginRefused(LogoutReason.BUSY, text)
            try:
                fault = await self._fault(peer, name, password)
            except asyncio.CancelledError:  # or hanging up would buy the work of a check for nothing
                self._failures.failed(*key, time.monotonic())
                raise
            if not fault:
                self._failures.succeeded(*key)
                return self.accounts[name]
            self._failures.failed(*key, time.monotonic())
        self._gateway.count_failed_login()
        self._log.note(logging.INFO, f"a login from {peer} failed: {fault}")
        if self._failures.wait_s(*key, time.monotonic()):
            self._log.note(logging.WARNING, f"{peer.source} has reached the limit of failed logins")
        raise LoginRefused(LogoutReason.BAD_CREDENTIALS, "no such session here, or the wrong password")

    async def _fault(self, peer: Peer, name: str, password: str) -> str | None:
        """For the log. An unknown name is not repeated there: it may be a password in the wrong field."""
        stand_in = self.accounts.get(name) or next(iter(self.accounts.values()), None)
        if not stand_in:
            return "this gateway has no sessions"
        loop = asyncio.get_running_loop()
        good = await loop.run_in_executor(self._checker, _matches, stand_in.password_hash, password)
        account = self.accounts.get(name)  # the operator may have changed it meanwhile
        if not account:
            return "there is no such session on this gateway"
        if not peer.is_within(account.allow):
            return f"session {name} does not allow that address"
        if not good or account.password_hash != stand_in.password_hash:
            return f"the password of session {name} is wrong"
        return None


def _matches(password_hash: str, password: str) -> bool:
    try:
        return argon2.PasswordHasher().verify(password_hash, password.encode(errors="backslashreplace"))
    except argon2.exceptions.VerificationError:
        return False
