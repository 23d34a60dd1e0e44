"""Stored records under the reading options."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from ... import notices
from ...errors import InputError
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...phylo.taxa import taxon_key
from ..export import Named
from ..newick.dialects import sampled_ancestors
from ..options import FOR_FILES, Reading
from .findings import Place
from .shaper import Shaper


class Reshaping:
    """Iterate over `records` once, and then see what was `skipped`, and the `warnings`."""

    def __init__(self, options: Reading, synonyms: Mapping[str, str]) -> None:
        def accepted(labels: Any) -> Any:
            return labels and [synonyms.get(taxon_key(label), label) for label in labels]

        names = {name: accepted(getattr(options, name)) for name in ("outgroup", "only", "without")}
        if isinstance(entries := options.taxon_map, Mapping):
            names["taxon_map"] = dict(zip(accepted(list(entries)), entries.values(), strict=True))
        self._options, self._shaper = options, Shaper(replace(options, **names))
        self.findings, self._name = self._shaper.findings, ""
        self.skipped: list[str] = []

    def records(self, stored: Iterable[Named]) -> Iterator[tuple[Place, str, Network | System]]:
        for position, (name, subject) in enumerate(stored, 1):
            self._name, ancestors = name, []
            if self._options.ancestors_as_leaves and isinstance(subject, Network):
                ancestors = sampled_ancestors(subject._graph)
            try:
                pieces = list(self._shaper.pieces(subject, position, ancestors))
            except InputError as error:
                self._skip(error, name)
                continue
            for place, finish in pieces:
                try:
                    yield place, place.name(name), finish()
                except InputError as error:
                    self._skip(error, place.name(name))

    def warnings(self) -> list[str]:
        """Without those that reading the records gave."""
        seen = self.findings.seen
        for known in "unrooted", "marked unrooted", "bad weight":
            del seen[known]
        lead = f"{self._name}: " * (seen["read"] == 1)
        return [
            f"the option {name} is for files, and has no effect on a stored record"
            for name in FOR_FILES
            if getattr(self._options, name) != getattr(Reading, name)
        ] + [lead + warning for warning in self.findings.warnings()]

    def _skip(self, error: InputError, name: str) -> None:
        if not self._options.skip_bad:
            raise error.within(name) from None
        self.skipped.append(str(error.within(name)))


def reshaped(
    stored: Iterable[Named], options: Reading, synonyms: Mapping[str, str]
) -> Iterator[Named]:
    reshaping = Reshaping(options, synonyms)
    yield from ((name, subject) for _, name, subject in reshaping.records(stored))
    for warning in *notices.grouped(reshaping.skipped), *reshaping.warnings():
        notices.warn(warning)
