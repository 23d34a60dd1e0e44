"""What the annotations of the trees, such as rates and locations, say at each vertex."""

import re
from collections import defaultdict

import numpy as np

from .. import notices
from ..phylo.arrays import Floats, Ints
from ..phylo.kernels.splits.annotations import Annotation
from .summaries import list_text, number_text, summarised

_MOST_TRAITS = 100  # each may hold a number for every vertex of every tree
_MOST_NAMED = 8  # in a warning
_TIE = 1e-12  # as a difference between two shares
_WORKED_OUT_ANEW = re.compile(r"posterior|height(_mean|_median|_range\d?|_95(\.0)?%_HPD\d?)?")
_SUMMARY_ENDING = re.compile(r"(_median|_range|_95%_HPD|\.prob|\.set|\.set\.prob\d*)$")


class Traits:
    """Collects annotations. Trees are known by their row, and vertices are the consensus's."""

    def __init__(self, weights: Floats, vertex_count: int) -> None:
        self._weights = weights
        self._vertex_count = vertex_count
        self._traits: dict[str, _Trait] = {}
        self.unreadable: set[str] = set()
        self._surplus: set[str] = set()

    def add(self, annotation: Annotation, rows: Ints, vertices: Ints) -> None:
        """`rows` and `vertices` have an entry for each vertex of the annotation's batch."""
        name = annotation.name
        if _WORKED_OUT_ANEW.fullmatch(name):
            return
        if name.startswith("&"):
            self.unreadable.add(name)
            return
        if name not in self._traits:
            if len(self._traits) == _MOST_TRAITS:
                self._surplus.add(name)
                return
            self._traits[name] = _Trait(name, self._weights, self._vertex_count)
        self._traits[name].add(annotation, rows, vertices)

    def annotations(self) -> dict[int, dict[str, str]]:
        """Give the summaries of each vertex, and warn of the annotations that have none."""
        by_vertex: dict[int, dict[str, str]] = defaultdict(dict)
        for name, trait in self._traits.items():
            if self._is_unreadable(name) or self._is_summary_of_another(name):
                continue
            for vertex, annotations in trait.annotations().items():
                by_vertex[vertex] |= annotations
        left_out = {name for name in self.unreadable if not self._is_summary_of_another(name)}
        # [&&NHX:…] has a grammar of its own.
        left_out = {"NHX" if name.startswith("&") else name for name in left_out}
        if left_out:
            notices.warn(
                f"left out the annotations {_listed(left_out)}, because only numbers, words and "
                "short lists of numbers with one length can be summarised"
            )
        if self._surplus:
            notices.warn(
                f"left out the annotations {_listed(self._surplus)}, because only the first "
                f"{_MOST_TRAITS} are summarised"
            )
        return by_vertex

    def _is_unreadable(self, name: str) -> bool:
        """One batch may read a list, as `name1` and so on, that another cannot."""
        return name in self.unreadable or name.rstrip("0123456789") in self.unreadable

    def _is_summary_of_another(self, name: str) -> bool:
        """The trees may be summaries themselves. Their `rate_median` gives way to ours."""
        summarised_name = re.sub(r"(_range|_95%_HPD)\d$", r"\1", name)
        other = _SUMMARY_ENDING.sub("", summarised_name)
        return other != name and other in self._traits


class _Trait:
    def __init__(self, name: str, weights: Floats, vertex_count: int) -> None:
        self._name = name
        self._weights = weights
        self._shape = len(weights), vertex_count
        self._numbers: Floats | None = None
        self._word_weights: dict[int, dict[str, float]] = defaultdict(dict)  # by vertex
        self._word_count = 0

    def add(self, annotation: Annotation, rows: Ints, vertices: Ints) -> None:
        if len(annotation.numbers):
            if self._numbers is None:
                self._numbers = np.full(self._shape, np.nan)
            holders = annotation.vertices
            self._numbers[rows[holders], vertices[holders]] = annotation.numbers
        if annotation.words:
            holders = annotation.vertices_with_words
            weights = self._weights[rows[holders]]
            self._add_words(vertices[holders], annotation.word_places, annotation.words, weights)
            self._word_count += len(holders)

    def _add_words(self, vertices: Ints, places: Ints, words: list[str], weights: Floats) -> None:
        pairs, pair_places = np.unique(vertices * len(words) + places, return_inverse=True)
        pair_weights = np.bincount(pair_places, weights)
        for pair, weight in zip(pairs.tolist(), pair_weights.tolist(), strict=True):
            vertex, place = divmod(pair, len(words))
            so_far = self._word_weights[vertex]
            so_far[words[place]] = so_far.get(words[place], 0) + weight

    def annotations(self) -> dict[int, dict[str, str]]:
        if self._numbers is None:
            return self._of_words()
        if not self._word_count:
            return self._of_numbers(self._numbers)
        rows, vertices = np.nonzero(~np.isnan(self._numbers))
        numbers, places = np.unique(self._numbers[rows, vertices], return_inverse=True)
        if (numbers == numbers.round()).all():  # they name states, as in 1, 2 and X
            words = [f"{number:.0f}" for number in numbers.tolist()]
            self._add_words(vertices, places, words, self._weights[rows])
            return self._of_words()
        notices.warn(
            f"the summaries of the annotation {self._name} leave out the values that are not "
            f"numbers, which are {self._word_count:,} of {self._word_count + len(rows):,}"
        )
        return self._of_numbers(self._numbers)

    def _of_numbers(self, numbers: Floats) -> dict[int, dict[str, str]]:
        by_vertex = {}
        for vertex, summary in summarised(numbers, self._weights).items():
            by_vertex[vertex] = {self._name: number_text(summary.mean)}
            if summary.lowest < summary.highest:
                by_vertex[vertex] |= summary.spread(self._name)
        return by_vertex

    def _of_words(self) -> dict[int, dict[str, str]]:
        by_vertex = {}
        for vertex, weights in self._word_weights.items():
            total = sum(weights.values())
            words = sorted(weights, key=lambda word: (-round(weights[word] / total, 12), word))
            shares = [weights[word] / total for word in words]
            # As in TreeAnnotator, words that tie for the first place are given together.
            ties = sum(share > shares[0] - _TIE for share in shares)
            by_vertex[vertex] = {
                self._name: _quoted("+".join(words[:ties])),
                f"{self._name}.prob": number_text(sum(shares[:ties])),
                f"{self._name}.set": "{" + ",".join(map(_quoted, words)) + "}",
                f"{self._name}.set.prob": list_text(*shares),
            }
        return by_vertex


def _quoted(word: str) -> str:
    """What would end the quotes or the comment is percent-encoded, as in our Newick writer."""
    return '"' + re.sub(r'[\[\]"]', lambda match: f"%{ord(match[0]):02X}", word) + '"'


def _listed(names: set[str]) -> str:
    shown = sorted(names)[:_MOST_NAMED]
    return ", ".join(shown) + (", …" if len(names) > len(shown) else "")
