"""Matching leaves by their labels: to give them taxa, and to choose among them."""

import fnmatch
import re
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from ...errors import InputError, LimitError, UsageError
from ...phylo.taxa import check_text, spelled, taxon_key

# The processor time that a pattern may use: a first allowance, and a little more for each label.
_SECONDS_AT_START = 2.0
_SECONDS_PER_LABEL = 1e-4
_TRIAL_SECONDS = 30  # by the clock, which on a busy machine runs far ahead of the processor time


def _glob(key: str) -> re.Pattern[str]:
    """Compile a pattern with `*` and `?`, in which a bracket stands for itself."""
    return re.compile(fnmatch.translate(key.replace("[", "[[]")))


class TaxonChoice:
    """The entries of `--only` or `--without`: labels, tags, and patterns with `*` and `?`."""

    def __init__(self, entries: Iterable[str], tagged: Mapping[str, Sequence[str]]) -> None:
        self._entries_by_key: dict[str, list[str]] = {}
        self._globs = []
        for entry in entries:
            for label in tagged.get(entry, [entry]):
                self._entries_by_key.setdefault(taxon_key(label), []).append(entry)
            if entry not in tagged and ("*" in entry or "?" in entry):
                self._globs.append((_glob(taxon_key(entry)), entry))

    def matches(self, *labels: str) -> list[str]:
        """List the entries that match any of these labels."""
        keys = set(map(taxon_key, labels))
        exact = [entry for key in keys for entry in self._entries_by_key.get(key, ())]
        return exact + [entry for glob, entry in self._globs if any(map(glob.match, keys))]


class _WildcardEntry(NamedTuple):
    specificity: int  # the number of its characters that are not stars
    glob: re.Pattern[str]
    taxon: str


class TaxonMap:
    """Gives labels their taxa. An exact entry comes first, and then the most specific pattern."""

    def __init__(self, entries: Mapping[str, str], flag: str = "--taxon-map") -> None:
        self._flag = flag
        self._taxon_by_label = {taxon_key(label): taxon for label, taxon in entries.items()}
        self._taxon_by_key = {taxon_key(taxon): taxon for taxon in entries.values()}
        # Grouped by the text before their first wildcard, so that a label meets few of them.
        self._wildcards: dict[str, list[_WildcardEntry]] = {}
        for key, taxon in self._taxon_by_label.items():
            if "*" in key:
                prefix = re.split(r"[*?]", key)[0]
                entry = _WildcardEntry(len(key.replace("*", "")), _glob(key), taxon)
                self._wildcards.setdefault(prefix, []).append(entry)
        self._prefix_lengths = sorted(set(map(len, self._wildcards)))

    def taxon(self, label: str) -> str | None:
        key = taxon_key(label)
        if key in self._taxon_by_label:
            return self._taxon_by_label[key]
        matching = [
            entry
            for length in self._prefix_lengths
            for entry in self._wildcards.get(key[:length], ())
            if entry.glob.match(key)
        ]
        if not matching:
            return self._taxon_by_key.get(key)  # the label may already be one of the taxa
        highest = max(entry.specificity for entry in matching)
        taxa = sorted({entry.taxon for entry in matching if entry.specificity == highest})
        if len(taxa) > 1:
            both = " and ".join(map(spelled, taxa[:2]))
            raise InputError(f"the patterns of {self._flag} give {spelled(label)} both {both}")
        return taxa[0]


@lru_cache(maxsize=256)
def _compilation_fault(pattern: str) -> str:
    """Say why the pattern cannot be compiled within the limits of `pattern_trial`, if so."""
    from . import pattern_trial

    try:
        trial = subprocess.run(
            [sys.executable, "-P", pattern_trial.__file__],
            input=pattern.encode(),
            capture_output=True,
            timeout=_TRIAL_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise LimitError("--taxon-pattern takes too long to compile; write a simpler one") from None
    return pattern_trial.TOO_LARGE if trial.returncode else trial.stdout.decode()


class TaxonPattern:
    """Finds the taxon in a label with a user's regular expression.

    A pattern may come over HTTP, so its time is bounded, which `regex` can do and `re` cannot.
    """

    def __init__(self, pattern: str) -> None:
        import regex

        fault = _compilation_fault(check_text(pattern, "pattern"))
        if fault:
            raise UsageError(f"--taxon-pattern is not a usable regular expression: {fault}")
        self._pattern = regex.compile(pattern, cache_pattern=False)
        if not self._pattern.groups:
            raise UsageError("--taxon-pattern needs a group for the taxon, as in '^([^_]+)_'")
        self._seconds_left = _SECONDS_AT_START

    def taxon(self, label: str) -> str | None:
        started = time.thread_time()
        timeout = max(self._seconds_left, 1e-6)
        try:
            match = self._pattern.search(label, timeout=timeout, concurrent=True)
        except (TimeoutError, MemoryError):
            raise UsageError("--taxon-pattern takes too long; write a simpler one") from None
        self._seconds_left += _SECONDS_PER_LABEL - (time.thread_time() - started)
        return match[1] if match and match[1] else None
