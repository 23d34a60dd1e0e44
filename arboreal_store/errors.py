"""Every error that Arboreal Store raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class ArborealError(Exception):
    """The base class of all our errors. The message gives the cause, the place and the remedy."""


class UsageError(ArborealError):
    """The arguments make no sense, whatever the data."""


class InputError(ArborealError):
    """A file, a network or a system is malformed.

    Parameters
    ----------
    cause : str
        What is wrong.
    place : str, optional
        Where it is wrong, such as a file and a line.
    """

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause

    def within(self, place: str) -> "InputError":
        """Give the same error with a wider place in front of its own.

        Parameters
        ----------
        place : str
            The wider place, such as the name of the file.

        Returns
        -------
        InputError
            A new error of the same class.
        """
        return type(self)(self.cause, ", ".join(filter(None, (place, self.place))))


class LimitError(InputError):
    """The input, or the work that it asks for, is past a stated limit."""


class TooMuchWorkError(LimitError):
    """A query is larger than the `max_steps` of its `Store`, and should be a job."""


class NotFoundError(ArborealError):
    """No record, collection, job or the like has the name that was given."""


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
    """Nothing has been stored at this location yet."""


class StoreForeignError(StoreError):
    """The file or database belongs to another program."""


class StoreTooOldError(StoreError):
    """The store needs `arboreal db upgrade`, or its daemon needs a later release."""


class StoreTooNewError(StoreError):
    """The store or its daemon is from a later release than this program."""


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
    spellings = {other.casefold(): other for other in known if other != name}
    near = [spellings[match] for match in get_close_matches(name.casefold(), spellings, n=3)]
    return f"; did you mean {' or '.join(map(repr, near))}?" if near else ""
