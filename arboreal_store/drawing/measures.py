"""What a network's file says of its arcs, as a picture needs it."""

from copy import copy
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from .. import notices
from ..phylo.arrays import Floats
from ..phylo.graphs.attributes import Attributes
from ..phylo.model.network import Network
from .lettering import families_text
from .outline import Outline
from .pie_shares import Shares
from .timeline import Timeline

Arc = tuple[int, int]

# Beyond these, the scale of a picture would overflow.
_LEAST_DEPTH = 1e-300
_GREATEST_DEPTH = 1e300


class _Step(NamedTuple):
    """A step leads along an arc, forwards or backwards, to a neighbouring vertex."""

    neighbour: int
    shift: float  # in x
    is_minor: bool  # whether the arc enters a hybrid from another parent than its major one


class Measures:
    """The lengths, supports, inheritance probabilities and gene families of a network.

    `x` has each vertex's place, and is None without enough lengths. The `unmeasured` arcs have no
    length, and are drawn with the median one. `major` has the likeliest parent of each hybrid.
    A dated tree has a `timeline`, which gives the places. `pies` are by the vertex below them.
    """

    def __init__(
        self, network: Network, *, with_lengths: bool, timeline: Timeline | None = None
    ) -> None:
        self._network = network
        attributes = Attributes(network._accepted)
        self._arcs: dict[Arc, dict[str, Any]] = {}
        for tail, head, values in attributes.arcs():
            self._arcs.setdefault((tail, head), values)
        names = dict(attributes.names())
        self.root_names = {
            root: names[root] for root in network.roots if root in names and network.hybrids
        }
        self.supports = {head: support for (_, head), support in self._stated("support").items()}
        self.pies: dict[int, Shares] = {}
        self.gammas = self._stated("gamma")
        self.families: dict[Arc, str] = {}
        for tail, head, families in attributes.families() if network.hybrids else ():
            if text := families_text(families):
                self.families[tail, head] = text
        self.major: dict[int, int] = {}
        for hybrid in network.hybrids:
            self._weigh_parents(hybrid)
        self.unmeasured: set[Arc] = set()
        self.timeline = timeline
        self.x: Floats | None = None
        if with_lengths:
            self.x = timeline.x if timeline else self._places()

    @property
    def bars(self) -> dict[int, tuple[float, float]]:
        """Give the x of both ends of each vertex's HPD interval."""
        return self.timeline.bars if self.timeline else {}

    @property
    def labelled_hybrids(self) -> set[int]:
        return {hybrid for _, hybrid in self.families}

    def of_outline(self, outline: Outline) -> "Measures":
        """Give the measures of what an outline still shows, under its numbers for the vertices."""
        new = outline.vertex_of

        def of_vertices(values: dict[int, Any]) -> dict[int, Any]:
            return {new[vertex]: value for vertex, value in values.items() if vertex in new}

        def of_arcs(values: dict[Arc, Any]) -> dict[Arc, Any]:
            seen = [(tail, head) for tail, head in values if head in new]
            return {(new[tail], new[head]): values[tail, head] for tail, head in seen}

        part = copy(self)
        part._network = outline.network
        part._arcs = of_arcs(self._arcs)
        part.root_names = of_vertices(self.root_names)
        part.supports = of_vertices(self.supports)
        part.pies = of_vertices(self.pies)
        part.gammas = of_arcs(self.gammas)
        part.families = of_arcs(self.families)
        part.major = {new[hybrid]: new[parent] for hybrid, parent in self.major.items()}
        part.unmeasured = set(of_arcs(dict.fromkeys(self.unmeasured)))
        part.x = None if self.x is None else outline.places(self.x)
        part.timeline = self.timeline.renumbered(new) if self.timeline else None
        return part

    def _stated(self, attribute: str) -> dict[Arc, float]:
        return {arc: values[attribute] for arc, values in self._arcs.items() if attribute in values}

    def _weigh_parents(self, hybrid: int) -> None:
        """Fill in a single missing γ, since all add up to 1, and find the major parent."""
        arcs = [(parent, hybrid) for parent in self._network.parents[hybrid]]
        rest = round(1 - sum(self.gammas.get(arc, 0) for arc in arcs), 15)
        unstated = [arc for arc in arcs if arc not in self.gammas]
        if len(unstated) == 1 and rest >= 0:
            self.gammas[unstated[0]] = rest
        if len(unstated) < len(arcs):
            parent, _ = max(arcs, key=lambda arc: self.gammas.get(arc, rest / len(arcs)))
            self.major[hybrid] = parent

    def _places(self) -> Floats | None:
        network = self._network
        stated = self._stated("length")
        lengths = {arc: length for arc, length in stated.items() if np.isfinite(length)}
        if not any(length > 0 for length in lengths.values()):
            return None
        # A species tree in coalescent units has lengths on its inner branches alone.
        tip_count = len(network.taxa)
        tips_lack_lengths = all(head >= tip_count for _, head in lengths)
        if 3 * len(lengths) < len(self._arcs) - (tip_count if tips_lack_lengths else 0):
            notices.warn(
                f"too few branches have a length ({len(lengths):,} of {len(self._arcs):,}), so "
                "none is drawn to scale"
            )
            return None
        if negative := sum(length < 0 for length in lengths.values()):
            notices.warn(
                f"negative branch lengths ({negative:,} of {len(lengths):,}) are drawn as 0"
            )
        if not network.arboreal:
            # The lengths around a cycle need not agree, so only those of one backbone count.
            first_parents = {hybrid: network.parents[hybrid][0] for hybrid in network.hybrids}
            self.major = first_parents | self.major
        x = _walk(self._steps(lengths))
        if not _LEAST_DEPTH < float(x.max()) - float(x.min()) < _GREATEST_DEPTH:
            notices.warn("the lengths are too large or too small to be drawn to scale")
            self.unmeasured.clear()
            return None
        if tips_lack_lengths:
            notices.note(
                "no tip's branch has a length, so each is drawn dotted, as long as the median "
                "inner branch"
            )
        return np.asarray(x - x.max())

    def _steps(self, lengths: dict[Arc, float]) -> list[list[_Step]]:
        """List the steps from each vertex, and note the arcs that are `unmeasured`."""
        children = self._network.children
        usual_length = median(length for length in lengths.values() if length > 0)
        steps: list[list[_Step]] = [[] for _ in children]
        for arc in self._arcs:
            tail, head = arc
            if arc in lengths:
                length = max(0, lengths[arc])
            elif len(children[tail]) > 1:
                self.unmeasured.add(arc)
                length = usual_length
            else:  # the arc below a hybrid need not have a length
                length = 0
            is_minor = self.major.get(head, tail) != tail
            steps[tail].append(_Step(head, length, is_minor))
            steps[head].append(_Step(tail, -length, is_minor))
        return steps


def _walk(steps: list[list[_Step]]) -> Floats:
    """Place every vertex, starting from a root. A minor arc is taken only as a last resort."""
    x = np.full(len(steps), np.nan)
    by_major_arcs = [(len(steps) - 1, 0.0)]
    by_minor_arcs: list[tuple[int, float]] = []
    while by_major_arcs or by_minor_arcs:
        vertex, place = (by_major_arcs or by_minor_arcs).pop()
        if np.isnan(x[vertex]):
            x[vertex] = place
            for step in steps[vertex]:
                waiting = by_minor_arcs if step.is_minor else by_major_arcs
                waiting.append((step.neighbour, place + step.shift))
    return x
