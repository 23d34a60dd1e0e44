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
    token: str | None = None  # which of the daemon's own, since `name` is then only an address

    @property
    def identity(self) -> str:
        """The same for every request with one token, wherever it comes from."""
        return self.token or self.name


@dataclass
class Request:
    """A client's call. Its first write notes its `key`, and its job if it submits one."""

    key: str
    following: Callable[[int], None]  # told of the job that it waits for
    turn: AbstractContextManager[object]  # so that waiting writers leave connections to readers
    job_id: int | None = None
    noted: bool = False
    digest: bytes | None = None  # of its method, arguments and files


caller: ContextVar[Caller | None] = ContextVar("caller", default=None)
request: ContextVar[Request | None] = ContextVar("request", default=None)
before_writing: ContextVar[Callable[[], None] | None] = ContextVar("before_writing", default=None)
"""Called before each write, by which a daemon learns that a request must not be run again."""


@contextmanager
def acting_for(other: Caller) -> Iterator[None]:
    earlier = caller.set(other)
    try:
        yield
    finally:
        caller.reset(earlier)


def actor() -> str:
    if other := caller.get():
        return other.name
    try:
        return os.environ.get("ARBOREAL_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container may run as a user without a name
        return "unknown"


def identity() -> str:
    other = caller.get()
    return other.identity if other else actor()


def may(right: Right) -> bool:
    other = caller.get()
    return other is None or RIGHTS.index(other.may) >= RIGHTS.index(right)


def require(right: Right) -> None:
    """Every write begins with this."""
    if not may(right):
        raise AccessError("this token may " + ("only read" if right == "write" else "not purge"))
    if announce := before_writing.get():
        announce()
