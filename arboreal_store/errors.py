"""Every error that Arboreal Store raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class ArborealError(Exception):
    """The root of our errors. The message gives the cause, the place and the remedy."""


class UsageError(ArborealError):
    """The arguments make no sense, whatever the data."""


class InputError(ArborealError):
    """A file, network or system is malformed."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause

    def within(self, place: str) -> "InputError":
        """The same error, with a wider place in front of its own."""
        return type(self)(self.cause, ", ".join(filter(None, (place, self.place))))


class LimitError(InputError):
    """The input, or the work that it asks for, is past a stated limit."""


class TooMuchWorkError(LimitError):
    """A query is larger than the `max_steps` of its `Store`, and should be a job."""


class NotFoundError(ArborealError):
    """Nothing has that name."""


class ConflictError(ArborealError):
    """The change would clash with what is stored."""


class JobError(ArborealError):
    """A job failed, was cancelled, or has not ended."""


class MissingExtraError(ArborealError):
    """An optional dependency is not installed."""


class AccessError(ArborealError):
    """A daemon refuses the token, or the token does not allow this."""


class StoreError(ArborealError):
    """The database cannot be used."""


class StoreMissingError(StoreError):
    """Nothing has been stored there yet."""


class StoreForeignError(StoreError):
    """The file or database belongs to another program."""


class StoreTooOldError(StoreError):
    """The store needs `arboreal db upgrade`, or its daemon a later release."""


class StoreTooNewError(StoreError):
    """The store was written by a later release, or its daemon needs one here."""


class StoreDamagedError(StoreError):
    """Stored bytes cannot be read."""


class StoreReadOnlyError(StoreError):
    """The store may be read but not changed."""


class StoreFullError(StoreError):
    """The disk has no room for the change."""


class StoreUnavailableError(StoreError):
    """The database cannot be reached now. Trying later may work."""


class StoreLockedError(StoreUnavailableError):
    """Another writer held the store for longer than we wait."""


def not_found(what: str, name: str, known: Iterable[str]) -> NotFoundError:
    """The error for a mistyped name, which suggests the near ones."""
    return NotFoundError(f"there is no {what} named {name!r}{suggestion(name, known)}")


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message that offers the near names, if there are any."""
    spelled = {own.casefold(): own for own in known if own != name}
    near = [spelled[own] for own in get_close_matches(name.casefold(), spelled, n=3)]
    return f"; did you mean {' or '.join(map(repr, near))}?" if near else ""
