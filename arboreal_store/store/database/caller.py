"""On whose behalf this thread works, what they may do, and under which request."""

import getpass
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

from ...errors import AccessError

Right = Literal["read", "write", "purge"]
RIGHTS: tuple[Right, ...] = ("read", "write", "purge")


@dataclass(frozen=True)
class Caller:
    """A job's submitter, or a daemon's client."""

    name: str
    may: Right = "purge"
    token: str | None = None  # set for the daemon's own tokens, where `name` is only an address

    @property
    def identity(self) -> str:
        """The identity is the same for every request with one token, wherever it comes from."""
        return self.token or self.name


@dataclass
class Request:
    """A client's call. Its first write records its `key`, and its job if it submits one."""

    key: str
    following: Callable[[int], None]  # called with the id of the job that the request waits for
    turn: AbstractContextManager[object]  # writers queue here, and leave connections to readers
    job_id: int | None = None
    noted: bool = False  # whether a committed write has recorded the key
    digest: bytes | None = None  # of the call's method, arguments and files


caller: ContextVar[Caller | None] = ContextVar("caller", default=None)
request: ContextVar[Request | None] = ContextVar("request", default=None)
before_writing: ContextVar[Callable[[], None] | None] = ContextVar("before_writing", default=None)
"""Called before each write, by which a daemon learns that a request must not be run again."""


@contextmanager
def acting_for(other: Caller) -> Iterator[None]:
    reset_token = caller.set(other)
    try:
        yield
    finally:
        caller.reset(reset_token)


def actor() -> str:
    """Give the name under which the log records this thread's changes."""
    if current := caller.get():
        return current.name
    try:
        return os.environ.get("ARBOREAL_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container may run as a user without a name
        return "unknown"


def identity() -> str:
    current = caller.get()
    return current.identity if current else actor()


def may(right: Right) -> bool:
    """Whoever opens the database directly, and so has no `Caller`, may do anything."""
    current = caller.get()
    return current is None or RIGHTS.index(current.may) >= RIGHTS.index(right)


def require(right: Right) -> None:
    """Refuse a caller who lacks the right. Every write begins with this check."""
    if not may(right):
        if right == "write":
            raise AccessError("this token may only read")
        raise AccessError("this token may not purge")
    if announce := before_writing.get():
        announce()
