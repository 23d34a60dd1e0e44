"""A consensus of networks on different taxa: the best fit to their pooled triplets."""

from .. import limits, notices
from ..errors import InputError, LimitError
from ..phylo.edit.reference import Reference
from ..phylo.edit.rooting import Rerooting
from ..phylo.fit.best_fit import Fitting, best_fit
from ..phylo.graphs.graph import Graph
from ..phylo.model.network import Network, network_from_clusters, network_of
from ..phylo.systems.pool import pool
from ..phylo.taxa import spelled_set, taxon_key
from ..progress import Progress
from .clades import Clade, described
from .sample import Graphs, NetworkSet
from .support import ReferenceEdges, counts

_QUICK_UP_TO = 200  # taxa


def median(
    sample: NetworkSet, graphs: Graphs, seed: int, progress: Progress
) -> tuple[Network, list[Clade]]:
    """Unrooted trees are rooted like the largest of them, and then again like the first fit."""
    labels = {taxon_key(sample.labels[id]): sample.labels[id] for id in sample.coverage[0].tolist()}
    if len(labels) > limits.FIT_LEAVES:
        raise LimitError(f"a median is limited to {limits.FIT_LEAVES} taxa, not {len(labels):,}")
    if not sample.rooted and sample.hybrids.any():
        raise InputError("networks with hybrids cannot be rooted alike; use --by clusters")
    if len(labels) > _QUICK_UP_TO:
        notices.note(
            f"a median weighs every triplet of the {len(labels):,} taxa, which can take many "
            "minutes; where all trees have the same taxa, --method greedy takes seconds"
        )
    distinct: dict[Network, float] = {}
    for member, graph in enumerate(graphs):
        own = network_of(graph)
        distinct[own] = distinct.get(own, 0) + float(sample.weights[member])
    fitting = Fitting(max_roots=int(sample.roots.max()), missing="ignore", seed=seed)
    fit = max(distinct, key=lambda own: (len(own.taxa), own.triplet_count))
    for _ in range(1 if sample.rooted else 2):
        reference, members = Reference.of("", fit), []
        for at, (own, weight) in enumerate(distinct.items()):
            progress("rooting", at / len(distinct))
            rooted = own if sample.rooted else _like(reference, own._graph)
            members.append((rooted._blocks, weight))
        with notices.collecting():  # of roots that triplets cannot show
            fit = best_fit(pool(members, labels, 0, progress), fitting, progress=progress).network
    if lost := sorted(labels[key] for key in labels.keys() - set(fit._keys)):
        notices.warn(f"left out the taxa {spelled_set(lost)}, which are in no triplet")
    fit = fit if sample.rooted else _without_root(fit)
    edges = ReferenceEdges(fit, rooted=sample.rooted)
    found = dict(zip(edges.codes, counts(sample, edges, progress), strict=True))
    shares = {
        vertex: float(found[code][2] / found[code][1:].sum())
        for vertex, code in enumerate(edges.set_codes.of_vertices(fit.children))
        if code in found and found[code][1:].any() and len(fit.children[vertex]) > 1
    }
    return described(fit, shares, {}, rooted=sample.rooted)


def _like(reference: Reference, tree: Graph) -> Network:
    (rooting := Rerooting(tree, "a median")).above_vertex(reference.best_edge(tree).vertex)
    return network_of(rooting.result())


def _without_root(tree: Network) -> Network:
    """The root's last child is the inner vertex before it, and takes its other child."""
    clusters = [list(below) for below in tree.children[len(tree.taxa) :]]
    if len(clusters) > 1:
        other = clusters.pop()[0]
        clusters[-1].append(other)
    return network_from_clusters(tree.taxa, clusters)
