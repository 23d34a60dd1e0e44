"""What a check has found, and what a repair must do about it."""

from dataclasses import dataclass, field
from typing import Any

from ...results.changes import Damage


@dataclass
class Findings:
    damage: list[Damage] = field(default_factory=list)
    records: set[int] = field(default_factory=set)  # to derive again
    topologies: set[int] = field(default_factory=set)  # never to use again
    taxon_sets: set[int] = field(default_factory=set)  # never to use again
    mended_by_labels: set[int] = field(default_factory=set)  # records whose label set is rebuilt
    corrections: list[Any] = field(default_factory=list)  # statements to execute

    def add(self, what: str, correction: Any = None, *, repairable: bool = False) -> None:
        """Note one fault. A fault with a `correction` is always repairable."""
        self.damage.append(Damage(what, repairable or correction is not None))
        if correction is not None:
            self.corrections.append(correction)
