"""The reading options that change a record, whether it comes from a file or from the store."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from .. import notices
from ..errors import InputError
from ..phylo import editing
from ..phylo.annotations import is_unrooted, tree_weight, weight_text, with_rooting
from ..phylo.graph import Graph, VertexError
from ..phylo.network import Network, network_of
from ..phylo.rooting import Rerooting
from ..phylo.system import System
from ..phylo.taxa import spelled_set, taxon_key
from .export import Named
from .newick.dialects import sampled_ancestors
from .options import Reading

SPLIT_OUTGROUP = "split_outgroup"
"""The tag of a record whose outgroup was no clade. Its value is the taxa that were used."""


@dataclass
class Findings:
    """What shaping has shown. Records are known by their position."""

    seen: Counter[str] = field(default_factory=Counter)
    outgroup: Counter[str] = field(default_factory=Counter)  # how many records have each
    labels: dict[str, dict[str, None]] = field(default_factory=dict)  # that a warning names
    tags: dict[int, dict[str, str]] = field(default_factory=dict)

    def note(self, what: str, labels: Sequence[str] = ()) -> None:
        self.seen[what] += 1
        self.labels.setdefault(what, {}).update(dict.fromkeys(labels))

    def absorb(self, other: "Findings") -> None:
        self.seen += other.seen
        self.outgroup.update(other.outgroup)
        self.tags |= other.tags
        for what, labels in other.labels.items():
            self.labels.setdefault(what, {}).update(labels)

    def warnings(self) -> list[str]:
        seen = self.seen
        if seen["unrooted"]:
            del seen["marked unrooted"]
        if seen["supported"]:
            del seen["unsupported"]
        found = []
        for what, message in _WARNINGS.items():
            if seen[what]:
                alone = seen["networks"] == 1
                share = "it" if alone else f"{seen[what]:,} of {seen['networks']:,}"
                labels = spelled_set(sorted(self.labels.get(what, ())))
                has = "has" if seen[what] == 1 else "have"
                found.append(message.format(share=share, has=has, labels=labels))
        if absent := [label for label, records in self.outgroup.items() if not records]:
            found.append(f"no record has {spelled_set(absent)} of the outgroup")
        return found


_WARNINGS = {
    "unrooted": "{share} {has} three or more children at the root, which usually means an unrooted "
    "tree; triplets depend on the root, so consider --outgroup or --midpoint",
    "marked unrooted": "the file marks {share} as unrooted; triplets depend on the root, so "
    "consider --outgroup or --midpoint",
    "split outgroup": "in {share} the outgroup is not one clade, so only its first taxa were used; "
    f"after an ingest, `arboreal list --tag {SPLIT_OUTGROUP}` finds them",
    "ancestors": "{share} {has} the taxa {labels} at inner vertices, where they do not count; "
    "--ancestors-as-leaves makes them leaves",
    "lost names": "the new root breaks up the clades {labels} in {share}, so those names are gone",
    "unplaced": "the new root turns round vertices in {share} with annotations that are no "
    "supports that we know; those stay with their vertices",
    "bad weight": "{share} {has} a weight such as {labels} that is no number from 0 up, and will "
    "count as 1",
    "unsupported": "--collapse-below found no support values",
    "low threshold": "--collapse-below is a fraction, but the supports of {share} run to 100; "
    "give it as they are, such as 70",
    "no pairs": "--support-first found no arc with two numbers in {share}",
    "no ancestors": "--ancestors-as-leaves found no taxon at an inner vertex in {share}",
    "system": "a system has no supports or vertices, so the options for those did not apply to it",
}


class Shaper:
    def __init__(self, options: Reading) -> None:
        self._options, self.findings = options, Findings()

    def shaped(
        self, subject: Network | System, position: int, ancestors: Sequence[int] = ()
    ) -> Network | System:
        options, findings = self._options, self.findings
        rooting = bool(options.outgroup or options.midpoint)
        if isinstance(subject, System):
            if rooting or options.split_root:
                raise InputError("this is a system, which has no root to move")
            if options.collapse_below or options.ancestors_as_leaves or options.support_first:
                findings.note("system")
            return subject
        graph = self._as_meant(subject._accepted, ancestors)
        if options.split_root:
            graph = editing.split_root(graph)
        if rooting:
            graph = self._rooted(graph, position)
        if options.least_support:
            # Last, so that a root that was asked for is placed on the whole tree, and stays.
            graph = self._collapsed(graph, keep_root=rooting)
        network = subject if graph is subject._accepted else _network(graph, subject)
        findings.seen["networks"] += 1
        if not options.split_root and is_unrooted(graph):
            findings.note("unrooted" if len(network.children[-1]) > 2 else "marked unrooted")
        if (weight := weight_text(graph)) is not None and tree_weight(graph) is None:
            findings.note("bad weight", [weight])
        return network

    def _as_meant(self, graph: Graph, ancestors: Sequence[int]) -> Graph:
        if self._options.support_first:
            if "support" not in graph.arc_data:
                self.findings.note("no pairs")
            graph = editing.support_first(graph)
        if ancestors and self._options.ancestors_as_leaves:
            return with_rooting(
                editing.ancestors_as_leaves(graph, ancestors), rooted=not is_unrooted(graph)
            )
        if ancestors:
            self.findings.note("ancestors", [graph.labels[vertex] for vertex in ancestors])
        elif self._options.ancestors_as_leaves:
            self.findings.note("no ancestors")
        return graph

    def _rooted(self, graph: Graph, position: int) -> Graph:
        outgroup, findings = self._options.outgroup, self.findings
        rooting = Rerooting(graph, "--outgroup" if outgroup else "--midpoint")
        if outgroup:
            keys = {taxon_key(graph.labels[leaf]) for leaf in graph.leaves()}
            findings.outgroup.update({label: taxon_key(label) in keys for label in outgroup})
            if used := rooting.at_outgroup(outgroup):
                findings.note("split outgroup")
                findings.tags[position] = {SPLIT_OUTGROUP: ",".join(used)}
        else:
            rooting.at_midpoint()
        if rooting.lost_names:
            findings.note("lost names", rooting.lost_names)
        if rooting.unplaced:
            findings.note("unplaced")
        return rooting.result()

    def _collapsed(self, graph: Graph, *, keep_root: bool) -> Graph:
        least = self._options.least_support
        collapsed, supports = editing.collapse_below(graph, least, keep_root=keep_root)
        self.findings.note("supported" if supports else "unsupported")
        for at, bound in enumerate(least if supports else ()):
            values = [own[at] for own in supports if at < len(own) and not math.isnan(own[at])]
            if not values and at:
                raise InputError(f"--collapse-below has {len(least)} parts, and the supports fewer")
            if 0 < max(values, default=0) <= 1 < bound:
                raise InputError(
                    f"its supports run from 0 to 1, so --collapse-below {bound:g} would leave a "
                    f"star; give it as they are, such as {bound / 100:g}"
                )
            if 0 < bound < 1 < max(values, default=0):
                self.findings.note("low threshold")
        return with_rooting(collapsed, rooted=not is_unrooted(graph))


def reshaped(
    records: Iterable[Named], options: Reading, synonyms: Mapping[str, str]
) -> Iterator[Named]:
    """Stored records under the reading options, without the warnings that reading them gave."""
    for name in options.changed().keys() & {"format", "encoding", "burnin", "thin"}:
        notices.warn(f"the option {name} is for files, and has no effect on a stored record")
    outgroup = [synonyms.get(taxon_key(label), label) for label in options.outgroup]
    shaper, skipped, name = Shaper(replace(options, outgroup=outgroup)), [], ""
    for position, (name, subject) in enumerate(records, 1):
        ancestors = []
        if options.ancestors_as_leaves and isinstance(subject, Network):
            ancestors = sampled_ancestors(subject._graph)
        try:
            yield name, shaper.shaped(subject, position, ancestors)
        except InputError as error:
            if not options.skip_bad:
                raise error.within(name) from None
            skipped.append(str(error.within(name)))
    seen = shaper.findings.seen
    for known in "unrooted", "marked unrooted", "bad weight":
        del seen[known]
    lead = f"{name}: " * (seen["networks"] == 1 and not skipped)
    for warning in *notices.grouped(skipped), *(lead + w for w in shaper.findings.warnings()):
        notices.warn(warning)


def _network(graph: Graph, source: Network) -> Network:
    """A stored record keeps, for export, the labels that it was written with."""
    try:
        network = network_of(graph)
    except VertexError as error:
        raise InputError(error.cause) from None
    if source._graph.labels != source._accepted.labels:
        leaves, labels = source._graph.leaves(), list(graph.labels)
        written = {source._accepted.labels[leaf]: source._graph.labels[leaf] for leaf in leaves}
        for leaf in graph.leaves():
            labels[leaf] = written.get(labels[leaf], labels[leaf])
        network._graph = replace(graph, labels=labels)
    return network
