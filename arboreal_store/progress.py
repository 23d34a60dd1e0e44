"""How long computations report on themselves."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the current step and the share of it that is done. It may raise to stop the work."""


def silent(step: str, done: float) -> None:
    """The `Progress` that reports nothing."""
