"""Warnings and notes. They go to the logger `arboreal_store`, unless a caller collects them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

logger = logging.getLogger("arboreal_store")
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Something that bears on the result."""
    if (collected := _collected.get()) is None:
        logger.warning(message)
    elif message not in collected:
        collected.append(message)


def note(message: str) -> None:
    """Something that explains a wait."""
    logger.info(message)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """For a job or an HTTP request, whose warnings belong with its result."""
    token = _collected.set(collected := list[str]())
    try:
        yield collected
    finally:
        _collected.reset(token)
