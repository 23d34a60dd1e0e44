"""Why a system has no network."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ..systems.system import item


@dataclass(frozen=True)
class Witness:
    """Evidence that can be checked by eye. Items are in system text.

    `items` are in the system: they `conflict`, close a `cycle`, or imply the `missing` ones,
    which are not in it. `groups` are sets of taxa, such as the `pieces` that nothing joins.
    """

    kind: Literal["conflict", "cycle", "pieces", "missing"]
    items: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    groups: list[list[str]] = field(default_factory=list)


class NoNetwork(Exception):
    """Ends a stage. `reconstruct` turns it into a result, since it is an answer and no error."""

    def __init__(self, reason: str, witness: Witness) -> None:
        super().__init__(reason)
        self.reason = reason
        self.witness = witness


def minimal(suspects: list[int], fails: Callable[[Sequence[int]], bool]) -> list[int]:
    """Of suspects that fail together, some that do and that have none to spare.

    The last of the shortest run from the start that fails is needed, and so on for the rest.
    """
    needed: list[int] = []
    while not (needed and fails(needed)):
        passes, step = 0, 1  # doubling, since short runs are quick to try
        while passes + step < len(suspects) and not fails(needed + suspects[: passes + step]):
            passes, step = passes + step, 2 * step
        length = min(passes + step, len(suspects))
        while length - passes > 1:
            middle = (passes + length) // 2
            if fails(needed + suspects[:middle]):
                length = middle
            else:
                passes = middle
        needed.append(suspects[length - 1])
        suspects = suspects[: length - 1]
    return needed


def written(taxa: Sequence[str], codes: Iterable[int]) -> list[str]:
    return [str(item(taxa, code)) for code in dict.fromkeys(map(int, codes))]


def sentence(items: Sequence[str], most: int = 6) -> str:
    """Items for the inside of a sentence."""
    shown = [f"[{each}]" for each in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most} more")
    return " and ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))
