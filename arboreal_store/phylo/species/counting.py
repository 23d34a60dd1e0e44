"""Questions about the quartets of the gene trees, asked many at a time and remembered.

A set of species is an integer with a bit for each species.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, combinations
from operator import or_

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.runtime.lanes import FLOAT_LANES
from ..kernels.runtime.threads import run_all, workers_for
from ..kernels.species.paired import paired_weights
from ..kernels.species.steps import Steps

FourSets = tuple[int, int, int, int]
"""Asks for the weight of the quartets ab|cd that take a, b, c and d from these four sets."""
Terms = list[tuple[FourSets, float]]
"""A sum of answers, each with a factor."""

_MOST_REMEMBERED_BYTES = 200_000_000
_BYTES_OF_AN_ANSWER = 200  # apart from its sets
_STEPS_IN_A_TASK = 20_000_000  # about a tenth of a second
_STEPS_BETWEEN_PAUSES = 300_000_000


class QuartetCounter:
    """Counts in one set of gene trees.

    `pause` is called about every second of counting, and may raise to end the work. Counters of
    the same trees may share a `memory` of answers, even between threads.
    """

    def __init__(
        self,
        steps: Steps,
        species_count: int,
        pause: Callable[[], None] = lambda: None,
        memory: dict[FourSets, float] | None = None,
    ) -> None:
        self.steps = steps
        self.species_count = species_count
        self.everything = (1 << species_count) - 1
        self._pause = pause
        self._memory = {} if memory is None else memory
        self._set_bytes = (species_count + 7) // 8

    def answers(self, questions: Iterable[FourSets]) -> list[float]:
        ordered = list(map(_in_order, questions))
        known = {question: self._memory.get(question, math.nan) for question in ordered}
        new = [question for question, answer in known.items() if math.isnan(answer)]
        (answers,) = self._counted(new, np.zeros(len(self.steps.weights), np.int64)).tolist()
        known.update(zip(new, answers, strict=True))
        if len(self._memory) * (_BYTES_OF_AN_ANSWER + 2 * self._set_bytes) > _MOST_REMEMBERED_BYTES:
            self._memory.clear()
        self._memory.update(known)
        return [known[question] for question in ordered]

    def totals(self, sums: Sequence[Terms]) -> list[float]:
        answers = iter(self.answers(question for terms in sums for question, _ in terms))
        return [sum(factor * next(answers) for _, factor in terms) for terms in sums]

    def by_gene(self, questions: Sequence[FourSets]) -> Floats:
        """Give a row of answers for each gene, already multiplied by the gene's weight."""
        return self._counted(questions, np.arange(len(self.steps.weights)))

    def _counted(self, questions: Sequence[FourSets], rows: Ints) -> Floats:
        """A thread takes whole questions, so the number of threads changes no answer."""
        packed = b"".join(
            part.to_bytes(self._set_bytes, "little") for question in questions for part in question
        )
        sets = np.frombuffer(packed, np.uint8).reshape(len(questions), 4, self._set_bytes)
        answers = np.zeros((rows.max() + 1, len(questions)))
        step_count = len(self.steps.kinds)
        workers = workers_for(len(questions) * step_count * FLOAT_LANES)
        task_size = min(len(questions) // workers, _STEPS_IN_A_TASK // step_count)
        task_size += FLOAT_LANES - task_size % FLOAT_LANES

        def count(start: int) -> None:
            task = slice(start, start + task_size)
            answers[:, task] = paired_weights(self.steps, sets[task], self.species_count, rows)

        starts = range(0, len(questions), task_size)
        tasks_at_once = workers * (1 + _STEPS_BETWEEN_PAUSES // (task_size * step_count))
        for first in range(0, len(starts), tasks_at_once):
            self._pause()
            run_all(count, starts[first : first + tasks_at_once], workers)
        return answers


def _in_order(question: FourSets) -> FourSets:
    """Choose one of the eight ways to write a question."""
    a, b, c, d = question
    if b < a:
        a, b = b, a
    if d < c:
        c, d = d, c
    return (a, b, c, d) if (a, b) < (c, d) else (c, d, a, b)


def resolutions(a: int, b: int, c: int, d: int) -> list[FourSets]:
    """Ask for the weights with which the first set is paired with each of the three others."""
    return [(a, b, c, d), (a, c, b, d), (a, d, b, c)]


def node_score(children: Sequence[int], whole: int, sampled_twice: int = 0) -> Terms:
    """Give what a node of a rooted tree on the species `whole` adds to the tree's score.

    A quartet ab|cd of the tree counts at the node where a and b meet, if c and d lie outside it.
    If that holds for both pairs, it has counted twice, and is taken off where the pairs meet.
    Drawing two tips from one set gives each pair twice, which the factors undo.

    `sampled_twice` has the species that have several tips in some gene tree.
    """
    outside = whole & ~sum(children)
    terms: Terms = []
    if outside:
        for earlier, child in zip(accumulate(children, or_), children[1:], strict=False):
            terms.append(((earlier, child, outside, outside), 1 / 2))
    with_pairs = [child for child in children if child.bit_count() > 1 or child & sampled_twice]
    for first, second in combinations(with_pairs, 2):
        terms.append(((first, first, second, second), -1 / 4))
    return terms
