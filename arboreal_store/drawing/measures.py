"""What a network's file says of its arcs, as a picture needs it."""

from statistics import median
from typing import Any

import numpy as np

from .. import notices
from ..phylo.arrays import Floats
from ..phylo.graphs.attributes import Attributes
from ..phylo.model.network import Network

Arc = tuple[int, int]


class Measures:
    """`x` is None without enough lengths. The `unmeasured` arcs have been given a usual one."""

    def __init__(self, network: Network, *, with_lengths: bool) -> None:
        attributes, self._network = Attributes(network._accepted), network
        self._arcs: dict[Arc, dict[str, Any]] = {}
        for tail, head, values in attributes.arcs():
            self._arcs.setdefault((tail, head), values)
        names = dict(attributes.names())
        self.root_names = {
            root: names[root] for root in network.roots if root in names and network.hybrids
        }
        self.supports = {
            arc[1]: own["support"] for arc, own in self._arcs.items() if "support" in own
        }
        self.gammas = {arc: own["gamma"] for arc, own in self._arcs.items() if "gamma" in own}
        self.major: dict[int, int] = {}
        for hybrid in network.hybrids:
            arcs = [(parent, hybrid) for parent in network.parents[hybrid]]
            rest = round(1 - sum(self.gammas.get(arc, 0) for arc in arcs), 15)
            if len(unstated := [arc for arc in arcs if arc not in self.gammas]) == 1 and rest >= 0:
                self.gammas[unstated[0]] = rest
            if len(unstated) < len(arcs):
                self.major[hybrid] = max(
                    arcs, key=lambda arc: self.gammas.get(arc, rest / len(arcs))
                )[0]
        self.unmeasured: set[Arc] = set()
        self.x = self._places() if with_lengths else None

    def _places(self) -> Floats | None:
        network = self._network
        lengths = {
            arc: own["length"]
            for arc, own in self._arcs.items()
            if np.isfinite(own.get("length", np.nan))
        }
        if 3 * len(lengths) < len(self._arcs) or max(lengths.values()) <= 0:
            if any(own > 0 for own in lengths.values()):
                notices.warn("too few arcs have a length, so none is drawn to scale")
            return None
        if negative := sum(own < 0 for own in lengths.values()):
            notices.warn(f"{negative:,} negative lengths are drawn as 0")
        if not network.arboreal:  # lengths around a cycle need not agree, so the backbone's count
            self.major = {own: network.parents[own][0] for own in network.hybrids} | self.major
        usual = median(own for own in lengths.values() if own > 0)
        steps: list[list[tuple[bool, int, float]]] = [[] for _ in network.children]
        for tail, head in self._arcs:
            if (tail, head) not in lengths and len(network.children[tail]) > 1:
                self.unmeasured.add((tail, head))
            length = max(0, lengths.get((tail, head), usual * ((tail, head) in self.unmeasured)))
            minor = self.major.get(head, tail) != tail
            steps[tail].append((minor, head, length))
            steps[head].append((minor, tail, -length))
        x = np.full(len(steps), np.nan)
        waiting: tuple[list[tuple[int, float]], ...] = [(len(steps) - 1, 0.0)], []
        while any(waiting):
            vertex, place = (waiting[0] or waiting[1]).pop()
            if np.isnan(x[vertex]):
                x[vertex] = place
                for minor, other, length in steps[vertex]:
                    waiting[minor].append((other, place + length))
        if not 1e-300 < float(x.max()) - float(x.min()) < 1e300:
            notices.warn("the lengths are too large or too small to be drawn to scale")
            self.unmeasured.clear()
            return None
        return np.asarray(x - x.max())
