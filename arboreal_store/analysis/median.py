"""A consensus of networks on different taxa: the best fit to their pooled triplets."""

from .. import limits, notices
from ..errors import InputError, LimitError
from ..phylo.edit.reference import Reference
from ..phylo.edit.rooting import Rerooting
from ..phylo.fit.best_fit import best_fit
from ..phylo.fit.fitting import Fitting
from ..phylo.graphs.graph import Graph
from ..phylo.model.network import Network, network_from_clusters, network_of
from ..phylo.systems.pool import pool
from ..phylo.taxa import spelled_set, taxon_key
from ..progress import Progress
from .clades import Clade, described
from .reference_edges import CONCORDANT, DECISIVE, ReferenceEdges, verdict_weights
from .sample import Graphs, NetworkSet

_QUICK_UP_TO = 200  # taxa


def median(
    sample: NetworkSet, graphs: Graphs, seed: int, progress: Progress
) -> tuple[Network, list[Clade]]:
    """Fit a network to the pooled triplets.

    Unrooted trees are rooted like the largest of them, and then again like the first fit.
    """
    labels = {taxon_key(sample.labels[id]): sample.labels[id] for id in sample.all_taxa.tolist()}
    _check_feasible(sample, len(labels))
    weights: dict[Network, float] = {}  # of each distinct topology
    for member, graph in enumerate(graphs):
        network = network_of(graph)
        weights[network] = weights.get(network, 0) + float(sample.weights[member])
    fitting = Fitting(max_roots=int(sample.roots.max()), missing="ignore", seed=seed)

    def fit_rooted_like(model: Network) -> Network:
        reference = Reference.of("", model)
        members = []
        for done, (network, weight) in enumerate(weights.items()):
            progress("rooting", done / len(weights))
            rooted = network if sample.rooted else _rooted_like(reference, network._graph)
            members.append((rooted._blocks, weight))
        with notices.collecting():  # drops the warnings about roots that triplets cannot show
            return best_fit(pool(members, labels, 0, progress), fitting, progress=progress).network

    largest = max(weights, key=lambda network: (len(network.taxa), network.triplet_count))
    fit = fit_rooted_like(largest)
    if not sample.rooted:
        fit = _without_root(fit_rooted_like(fit))
    left_out = sorted(labels[key] for key in labels.keys() - set(fit._keys))
    if left_out:
        notices.warn(f"left out the taxa {spelled_set(left_out)}, which are in no triplet")
    return described(fit, _concordances(sample, fit, progress), {}, rooted=sample.rooted)


def _check_feasible(sample: NetworkSet, taxa: int) -> None:
    if taxa > limits.FIT_LEAVES:
        raise LimitError(
            f"a median is limited to {limits.FIT_LEAVES} taxa, and these networks have {taxa:,}"
        )
    if not sample.rooted and sample.hybrids.any():
        raise InputError(
            "a median by splits has to reroot its input, which is not possible for networks with "
            "hybrids; use --by clusters"
        )
    if taxa > _QUICK_UP_TO:
        notices.note(
            f"a median weighs every triplet of the {taxa:,} taxa, which can take many minutes. "
            "If all trees have the same taxa, --method greedy takes seconds"
        )


def _concordances(sample: NetworkSet, fit: Network, progress: Progress) -> dict[int, float]:
    """Give each vertex the share of the decisive members that have the edge above it."""
    edges = ReferenceEdges(fit, rooted=sample.rooted)
    weights_by_code = dict(zip(edges.codes, verdict_weights(sample, edges, progress), strict=True))
    concordances = {}
    for vertex, code in enumerate(edges.set_codes.of_vertices(fit.children)):
        weights = weights_by_code.get(code)
        if weights is not None and weights[DECISIVE].any() and len(fit.children[vertex]) > 1:
            concordances[vertex] = float(weights[CONCORDANT] / weights[DECISIVE].sum())
    return concordances


def _rooted_like(reference: Reference, tree: Graph) -> Network:
    rerooting = Rerooting(tree, "a median")
    rerooting.above_vertex(reference.best_edge(tree).vertex)
    return network_of(rerooting.result())


def _without_root(tree: Network) -> Network:
    """Merge the root with its last child, which is the inner vertex just before it."""
    clusters = [list(children) for children in tree.children[len(tree.taxa) :]]
    if len(clusters) > 1:
        first_child_of_root = clusters.pop()[0]
        clusters[-1].append(first_child_of_root)
    return network_from_clusters(tree.taxa, clusters)
