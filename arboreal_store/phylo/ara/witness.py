"""Why a system has no network."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ..systems.system import item


@dataclass(frozen=True)
class Witness:
    """Evidence, small enough to check by eye, that no network has the given triplets and duets.

    A triplet is written as ``a b | c``, and a duet as ``a b |``.

    Attributes
    ----------
    kind : {"conflict", "cycle", "pieces", "missing"}
        "conflict": no network has all of `items`. "cycle": only a cycle could join `items`.
        "pieces": nothing joins the `groups`. "missing": the input implies `missing` but lacks it.
    items : list of str
        The triplets and duets of the input that cause the failure.
    missing : list of str
        The triplets and duets that the input implies, but does not have.
    groups : list of list of str
        The sets of taxa that are involved, such as the pieces that nothing joins.
    """

    kind: Literal["conflict", "cycle", "pieces", "missing"]
    items: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    groups: list[list[str]] = field(default_factory=list)


class NoNetwork(Exception):
    """This ends a stage. It is an answer and no error, so `reconstruct` makes it a result."""

    def __init__(self, reason: str, witness: Witness) -> None:
        super().__init__(reason)
        self.reason = reason
        self.witness = witness


def minimal(suspects: list[int], fails: Callable[[Sequence[int]], bool]) -> list[int]:
    """Narrow suspects that fail together down to some that still fail, with none to spare.

    The last of the shortest run from the start that fails is needed, and so on for the rest.
    """
    needed: list[int] = []
    while not (needed and fails(needed)):
        length = _shortest_failing_run(needed, suspects, fails)
        needed.append(suspects[length - 1])
        suspects = suspects[: length - 1]
    return needed


def _shortest_failing_run(
    needed: list[int], suspects: list[int], fails: Callable[[Sequence[int]], bool]
) -> int:
    """Return how many of the first suspects it takes to fail, together with the needed ones."""
    passing = 0
    step = 1  # doubled before any halving, since short runs are quick to try
    while passing + step < len(suspects) and not fails(needed + suspects[: passing + step]):
        passing += step
        step *= 2
    failing = min(passing + step, len(suspects))
    while failing - passing > 1:
        middle = (passing + failing) // 2
        if fails(needed + suspects[:middle]):
            failing = middle
        else:
            passing = middle
    return failing


def written(taxa: Sequence[str], codes: Iterable[int]) -> list[str]:
    """Write each triplet or duet once, as text."""
    return [str(item(taxa, code)) for code in dict.fromkeys(map(int, codes))]


def sentence(items: Sequence[str], most: int = 6) -> str:
    """List items for the inside of a sentence, as in "[a b | c], [a d | c] and 3 more"."""
    shown = [f"[{text}]" for text in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most} more")
    *others, last = shown
    return f"{', '.join(others)} and {last}" if others else last
