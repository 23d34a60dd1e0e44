"""Applies the reading options to records that are already stored."""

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

_REPORTED_AT_INGEST = ("looks unrooted", "marked unrooted", "bad weight")


class StoredRecordShaper:
    """Iterate over `records` once, and then see what was `skipped`, and the `warnings`."""

    def __init__(self, options: Reading, synonyms: Mapping[str, str]) -> None:
        self._options = options
        self._shaper = Shaper(_with_accepted_names(options, synonyms))
        self._last_name = ""
        self.findings = self._shaper.findings
        self.skipped: list[str] = []

    def records(self, stored: Iterable[Named]) -> Iterator[tuple[Place, str, Network | System]]:
        for position, (name, subject) in enumerate(stored, 1):
            self._last_name = name
            ancestors = []
            if self._options.ancestors_as_leaves and isinstance(subject, Network):
                ancestors = sampled_ancestors(subject._graph)
            try:
                pieces = list(self._shaper.pieces(subject, position, ancestors))
            except InputError as error:
                self._skip_or_raise(error, name)
                continue
            for place, finish in pieces:
                try:
                    yield place, place.name(name), finish()
                except InputError as error:
                    self._skip_or_raise(error, place.name(name))

    def warnings(self) -> list[str]:
        """List the warnings, without repeating those that the ingest of the records gave."""
        for kind in _REPORTED_AT_INGEST:
            del self.findings.occurrences[kind]
        unused_options = [
            f"the option {name} is for files, and has no effect on a stored record"
            for name in FOR_FILES
            if getattr(self._options, name) != getattr(Reading, name)
        ]
        prefix = f"{self._last_name}: " if self.findings.records_read == 1 else ""
        return unused_options + [prefix + warning for warning in self.findings.warnings()]

    def _skip_or_raise(self, error: InputError, name: str) -> None:
        if not self._options.skip_bad:
            raise error.within(name) from None
        self.skipped.append(str(error.within(name)))


def reshaped(
    stored: Iterable[Named], options: Reading, synonyms: Mapping[str, str]
) -> Iterator[Named]:
    """Yield the records as the options change them, and give the warnings after the last."""
    reshaping = StoredRecordShaper(options, synonyms)
    for _, name, subject in reshaping.records(stored):
        yield name, subject
    for warning in notices.grouped(reshaping.skipped) + reshaping.warnings():
        notices.warn(warning)


def _with_accepted_names(options: Reading, synonyms: Mapping[str, str]) -> Reading:
    """Replace the synonyms in the options, because stored records bear the accepted names."""

    def accepted(labels: Iterable[str]) -> list[str]:
        return [synonyms.get(taxon_key(label), label) for label in labels]

    changes: dict[str, Any] = {}
    for name in "outgroup", "only", "without":
        if labels := getattr(options, name):
            changes[name] = accepted(labels)
    taxon_map = options.taxon_map
    if isinstance(taxon_map, Mapping):
        changes["taxon_map"] = dict(zip(accepted(taxon_map), taxon_map.values(), strict=True))
    return replace(options, **changes)
