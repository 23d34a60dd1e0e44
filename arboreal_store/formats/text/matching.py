"""Matching leaves by their labels: to give them taxa, and to choose among them."""

import fnmatch
import re
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from functools import lru_cache

from ...errors import InputError, LimitError, UsageError
from ...phylo.taxa import check_text, spelled, taxon_key

_PATTERN_SECONDS = 2.0, 1e-4  # at the start, and for each further label
_TRIAL_SECONDS = 30  # by the clock, which on a busy machine runs far ahead of the processor time


def _glob(key: str) -> re.Pattern[str]:
    return re.compile(fnmatch.translate(key.replace("[", "[[]")))


class TaxonChoice:
    """Labels, and patterns with `*` and `?`."""

    def __init__(self, given: Iterable[str]) -> None:
        self._named = {taxon_key(label): label for label in given}
        self._globs = [(_glob(k), own) for k, own in self._named.items() if "*" in k or "?" in k]

    def matches(self, *labels: str) -> list[str]:
        keys = set(map(taxon_key, labels))
        named = [self._named[key] for key in keys if key in self._named]
        return named + [own for glob, own in self._globs if any(map(glob.match, keys))]


class TaxonMap:
    """A label's own entry comes first, and then the pattern that spells out most of it."""

    def __init__(self, entries: Mapping[str, str]) -> None:
        self._taxa = {taxon_key(taxon): taxon for taxon in entries.values()}
        self._named = {taxon_key(label): taxon for label, taxon in entries.items()}
        # By what stands before their first star, so that a label meets few of them.
        self._globs: dict[str, list[tuple[int, re.Pattern[str], str]]] = {}
        for key, taxon in self._named.items():
            if "*" in key:
                entry = len(key.replace("*", "")), _glob(key), taxon
                self._globs.setdefault(re.split(r"[*?]", key)[0], []).append(entry)
        self._lengths = sorted(set(map(len, self._globs)))

    def taxon(self, label: str) -> str | None:
        if (key := taxon_key(label)) in self._named:
            return self._named[key]
        found = [
            (spelt, taxon)
            for length in self._lengths
            for spelt, glob, taxon in self._globs.get(key[:length], ())
            if glob.match(key)
        ]
        best = sorted({taxon for spelt, taxon in found if spelt == max(found)[0]})
        if len(best) > 1:
            both = " and ".join(map(spelled, best[:2]))
            raise InputError(f"the map's patterns give {spelled(label)} both {both}")
        return best[0] if best else self._taxa.get(key)


@lru_cache(maxsize=256)
def _compilation_fault(pattern: str) -> str:
    """Why the pattern cannot be compiled within the limits of `pattern_trial`, if it cannot."""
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
    """A pattern may come over HTTP, so its time is bounded, which `re` cannot do."""

    def __init__(self, pattern: str) -> None:
        import regex

        if fault := _compilation_fault(check_text(pattern, "pattern")):
            raise UsageError(f"--taxon-pattern is no regular expression that can be used: {fault}")
        self._pattern = regex.compile(pattern, cache_pattern=False)
        if not self._pattern.groups:
            raise UsageError("--taxon-pattern needs a group for the taxon, as in '^([^_]+)_'")
        self._seconds = _PATTERN_SECONDS[0]

    def taxon(self, label: str) -> str | None:
        started = time.thread_time()
        try:
            match = self._pattern.search(label, timeout=max(self._seconds, 1e-6), concurrent=True)
        except (TimeoutError, MemoryError):
            raise UsageError("--taxon-pattern takes too long; write a simpler one") from None
        self._seconds += _PATTERN_SECONDS[1] - (time.thread_time() - started)
        return (match and match[1]) or None
