"""Warnings and notes. They go to the logger `arboreal_store`, unless a caller collects them."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

logger = logging.getLogger("arboreal_store")
_MOST_PLACES = 5
_PLACED = re.compile(r"(?s)(.*?): (.*)")
# What differs between messages with one cause: quoted names, sets of taxa, tips, numbers, hints.
_PARTICULAR = re.compile(r"""'[^']*'|"[^"]*"|\{[^}]*\}|(?<=tip )\S+|\d[\d,.]*|; did you mean.*""")
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)

Listener = Callable[[str, str], None]
"""Called with "warning" or "note", and the message."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def warn(message: str) -> None:
    """Tell the user of something that bears on the result."""
    if (collected := _collected.get()) is not None:
        if message not in collected:
            collected.append(message)
    elif listener := _listener.get():
        listener("warning", message)
    else:
        logger.warning(message)


def note(message: str) -> None:
    """Tell the user of something that explains a wait, or what a dry run found."""
    if listener := _listener.get():
        listener("note", message)
    else:
        logger.info(message)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send messages to a listener instead of the log, so that a client hears them at once."""
    collected_token = _collected.set(None)
    listener_token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(listener_token)
        _collected.reset(collected_token)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the warnings of a job or a request, so that they can go with its result."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def once(unless: str | None = None) -> Iterator[None]:
    """Give each warning once, at the end, and drop any that contains the words `unless`."""
    collected: list[str] = []
    try:
        with collecting() as collected:
            yield
    finally:
        for message in collected:
            if unless is None or unless not in message:
                warn(message)


def grouped(messages: Iterable[str]) -> list[str]:
    """Give one message for each cause. Messages that differ only in names or numbers are merged."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for message in messages:
        placed = _PLACED.fullmatch(message)
        place, cause = placed.groups() if placed else ("", message)
        groups.setdefault(_PARTICULAR.sub("", cause), []).append((place, message))
    return [_summary(group) for group in groups.values()]


def _summary(group: list[tuple[str, str]]) -> str:
    """Give the first message of a group, and say where the others were."""
    first_place, message = group[0]
    others = [place for place, _ in group[1:]]
    if not others:
        return message
    file = first_place.partition(", record ")[0]
    places = [
        re.sub(r", line \d.*", "", place).removeprefix(f"{file}, ")
        for place in others[:_MOST_PLACES]
    ]
    if not all(places):
        return f"{message} (and likewise {len(others):,} more)"
    if len(others) > _MOST_PLACES:
        places.append("…")
    return f"{message} (and likewise {len(others):,} more: {', '.join(places)})"
