"""Warnings and notes. They go to the logger `arboreal_store`, unless a caller collects them."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

logger = logging.getLogger("arboreal_store")
_PLACED = re.compile(r"(?s)(.*?): (.*)")
_PARTICULAR = re.compile(r"""'[^']*'|"[^"]*"|\{[^}]*\}|(?<=leaf )\S+|\d[\d,.]*|; did you mean.*""")
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)

Listener = Callable[[str, str], None]
"""Called with "warning" or "note", and the message."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def warn(message: str) -> None:
    """Something that bears on the result."""
    if (collected := _collected.get()) is not None:
        if message not in collected:
            collected.append(message)
    elif listener := _listener.get():
        listener("warning", message)
    else:
        logger.warning(message)


def note(message: str) -> None:
    """Something that explains a wait, or what a dry run found."""
    if listener := _listener.get():
        listener("note", message)
    else:
        logger.info(message)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """In place of the log, for a client that is to hear of things as they happen."""
    outer, own = _collected.set(None), _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(own)
        _collected.reset(outer)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """For a job or an HTTP request, whose warnings belong with its result."""
    token = _collected.set(collected := list[str]())
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def once(unless: str | None = None) -> Iterator[None]:
    """Each warning within is given once, at the end, `unless` it holds these words."""
    collected: list[str] = []
    try:
        with collecting() as collected:
            yield
    finally:
        for message in collected:
            if unless is None or unless not in message:
                warn(message)


def grouped(messages: Iterable[str]) -> list[str]:
    """One message for each cause. Those with the same words about other names count as one."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for message in messages:
        placed = _PLACED.fullmatch(message)
        place, cause = placed.groups() if placed else ("", message)
        groups.setdefault(_PARTICULAR.sub("", cause), []).append((place, message))
    return [_summary(group) for group in groups.values()]


def _summary(group: list[tuple[str, str]]) -> str:
    (first, message), others = group[0], [place for place, _ in group[1:]]
    if not others:
        return message
    file = first.partition(", record ")[0]
    shown = [re.sub(r", line \d.*", "", place).removeprefix(f"{file}, ") for place in others[:5]]
    where = ", ".join(shown + ["…"] * (len(others) > 5))
    return f"{message} (and likewise {len(others):,} more{f': {where}' if all(shown) else ''})"
