"""Who may log in: the password, the address, and how often a source may get them wrong."""

import asyncio
import logging
import math
import time
from collections import OrderedDict
from collections.abc import Hashable
from concurrent.futures import Executor
from typing import TypeVar
from weakref import WeakValueDictionary

import argon2

from vorvel_hft.gateway._gateway import Gateway
from vorvel_hft.gateway.connection_log import RateLimitedLog
from vorvel_hft.gateway.login import Account, LoginRefused
from vorvel_hft.gateway.peer import Peer
from vorvel_hft.wire.messages import LogoutReason

NAME_CHARACTERS_MAX = 32
REMEMBERED_MAX = 1 << 16
NAMES_PER_SOURCE = 10  # a source may fail this many times as often as it may for one name

_Value = TypeVar("_Value")


class Failures:
    """Each failure adds to a debt of time, which runs off at `failures_max` in every `period_s`.

    It bars a source, never a session, so that nobody can lock another out.
    """

    def __init__(self, failures_max: int, period_s: float) -> None:
        self._failures_max = failures_max
        self._period_s = period_s
        self._owed_until: OrderedDict[Hashable, float] = OrderedDict()
        self._trusted: OrderedDict[Hashable, None] = OrderedDict()

    def wait_s(self, source: str, name: str, now_s: float) -> float:
        """How long until it may try; 0 for now. One that has logged in is not barred for its neighbours."""
        limits = self._limits(source, name)[: 1 if (source, name) in self._trusted else 2]
        until_s = max(self._owed_until.get(key, now_s) + cost_s for key, cost_s in limits)
        return max(round(until_s - self._period_s - now_s, 6), 0)

    def failed(self, source: str, name: str, now_s: float) -> None:
        for key, cost_s in self._limits(source, name):
            _remember(self._owed_until, key, max(self._owed_until.get(key, now_s), now_s) + cost_s)

    def succeeded(self, source: str, name: str) -> None:
        self._owed_until.pop((source, name), None)
        _remember(self._trusted, (source, name), None)

    def _limits(self, source: str, name: str) -> list[tuple[Hashable, float]]:
        cost_s = self._period_s / self._failures_max
        return [((source, name), cost_s), (source, cost_s / NAMES_PER_SOURCE)]


def _remember(table: OrderedDict[Hashable, _Value], key: Hashable, value: _Value) -> None:
    table[key] = value
    table.move_to_end(key)
    if len(table) > REMEMBERED_MAX:
        table.popitem(last=False)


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
