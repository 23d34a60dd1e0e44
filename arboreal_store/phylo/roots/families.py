"""Gene families: sets of taxa that are all related, because they have a gene in common."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ... import notices
from ...errors import InputError
from ..arrays import Floats, Ints, Mask, run_starts
from ..graphs.attributes import Attributes
from ..model.heights import meetings
from ..model.network import Network
from ..model.table import DistanceTable, check_table_size
from ..systems.system import System
from ..taxa import spelled, spelled_set, taxon_key

Translation = Callable[[Sequence[str]], Sequence[str]]
"""Gives the taxon of each label of one gene."""

_WEIGHT_OF_THE_REST = 0.01  # a family that was left out counts only where no other has a say


class Family(NamedTuple):
    name: str
    taxa: Ints  # in rising order
    gene: Network | DistanceTable
    leaves: Ints  # of the gene, by taxon; a taxon with several copies has several
    first_copies: Ints  # where each taxon begins in `leaves`


def families_of(
    genes: Mapping[str, Network | System], translation: Translation
) -> tuple[list[str], list[Family]]:
    """Give all taxa of the genes, and their families. A family has at least two taxa."""
    checked = {name: _checked(name, gene) for name, gene in genes.items()}
    labels = {name: translation(gene.taxa) for name, gene in checked.items()}
    label_of_key: dict[str, str] = {}
    for gene_labels in labels.values():
        for label in gene_labels:
            label_of_key.setdefault(taxon_key(label), label)
    check_table_size(len(label_of_key))
    number_of_key = {key: number for number, key in enumerate(sorted(label_of_key))}

    families = []
    with_copies = []
    for name, gene in checked.items():
        taxon_of_leaf = np.array([number_of_key[taxon_key(label)] for label in labels[name]])
        found = []
        for leaves in _groups(gene):
            leaves = leaves[np.argsort(taxon_of_leaf[leaves], kind="stable")]
            first_copies = run_starts(taxon_of_leaf[leaves])
            taxa = taxon_of_leaf[leaves[first_copies]]
            if len(taxa) > 1:
                found.append(Family(name, taxa, gene, leaves, first_copies))
        if any(len(family.taxa) < len(family.leaves) for family in found):
            with_copies.append(name)
        found.sort(key=lambda family: -len(family.taxa))
        families += found[:1]
        families += [each._replace(name=f"{name}#{n}") for n, each in enumerate(found[1:], 2)]
    if with_copies:
        notices.warn(
            f"some taxa have several copies within one family of {spelled_set(with_copies)}, so "
            "the closest copies gave the distance between two taxa"
        )
    return [label_of_key[key] for key in number_of_key], families


def _checked(name: str, gene: Network | System) -> Network | DistanceTable:
    if isinstance(gene, DistanceTable) or (isinstance(gene, Network) and not gene.hybrids):
        return gene
    kind = "a network with hybrids" if isinstance(gene, Network) else "a set of triplets"
    raise InputError(
        f"{spelled(name)} is {kind}, but each gene must be a tree or a table of distances. "
        "Choose the genes without it"
    )


def _groups(gene: Network | DistanceTable) -> Iterator[Ints]:
    if isinstance(gene, Network):
        return iter([np.arange(len(gene.taxa))])
    return _held_together(gene._related < np.inf)


def _held_together(is_hit: Mask) -> Iterator[Ints]:
    """Yield the groups that no single hit holds together, and each hit between them as a pair.

    Such a hit is a bridge of the graph, which a depth-first search finds as Tarjan described.
    """
    count = len(is_hit)
    arrival = np.full(count, count)  # when the search first came to each leaf
    earliest = arrival.copy()  # the first arrival that a leaf or its descendants have a hit to
    unassigned: list[int] = []
    clock = 0
    for start in range(count):
        path = [start] if arrival[start] == count else []
        while path:
            leaf = path[-1]
            if arrival[leaf] == count:
                arrival[leaf] = earliest[leaf] = clock
                clock += 1
                unassigned.append(leaf)
            unseen = np.flatnonzero(is_hit[leaf] & (arrival == count))
            if len(unseen):
                path.append(int(unseen[0]))
                continue
            path.pop()
            others = is_hit[leaf].copy()
            others[path[-1:]] = False  # the hit by which the search came does not count
            earliest[leaf] = arrival.min(where=others, initial=earliest[leaf])
            if earliest[leaf] < arrival[leaf]:
                earliest[path[-1]] = min(earliest[path[-1]], earliest[leaf])
                continue
            position = unassigned.index(leaf)
            yield np.array(unassigned[position:])
            del unassigned[position:]
            if path:
                yield np.array([path[-1], leaf])


def combined_distances(taxa: int, families: list[Family], left_out: set[int]) -> Floats:
    """Average the families' distances. A pair that has none in any family is infinite.

    Genes evolve at different rates, so each is first scaled to the genes before it, on the pairs
    that they have in common. The largest family keeps its unit.
    """
    by_gene: dict[int, list[int]] = {}
    for number in sorted(
        range(len(families)), key=lambda n: (n in left_out, -len(families[n].taxa))
    ):
        by_gene.setdefault(id(families[number].gene), []).append(number)
    means = np.zeros((taxa, taxa))
    weights = np.zeros((taxa, taxa), np.float32)
    for numbers in by_gene.values():
        of_gene = _distances(families[numbers[0]].gene)
        scale = 1.0  # a family without common pairs has the scale of the last one of its gene
        for number in numbers:
            family = families[number]
            distances = _between_taxa(of_gene, family)
            cells = np.ix_(family.taxa, family.taxa)
            mean, weight = means[cells], weights[cells]
            is_known = distances < np.inf
            is_common = is_known & (weight > 0)
            common_sums = mean.sum(where=is_common), distances.sum(where=is_common)
            if all(common_sums):
                scale = common_sums[0] / common_sums[1]
            added = _WEIGHT_OF_THE_REST if number in left_out else 1
            weight[is_known] += added
            mean[is_known] += (
                (distances[is_known] * scale - mean[is_known]) * added / weight[is_known]
            )
            means[cells], weights[cells] = mean, weight
    means[weights == 0] = np.inf
    np.fill_diagonal(means, 0)
    return means


def _between_taxa(distances: Floats, family: Family) -> Floats:
    distances = distances[np.ix_(family.leaves, family.leaves)]
    if len(family.taxa) < len(family.leaves):
        for axis in 0, 1:
            distances = np.minimum.reduceat(distances, family.first_copies, axis=axis)
    np.fill_diagonal(distances, np.inf)
    return distances


def _distances(gene: Network | DistanceTable) -> Floats:
    """Give a table's distances, or a tree's path lengths. Without lengths, each edge counts 1."""
    if isinstance(gene, DistanceTable):
        return gene._related
    arcs = sorted(Attributes(gene._accepted).arcs(), key=lambda arc: -arc[0])
    lengths = [values.get("length", np.nan) for _, _, values in arcs]
    if not (np.isfinite(lengths).all() and max(lengths) > 0):
        top = gene.roots[0]
        is_on_one_edge = len(gene.children[top]) == 2
        lengths = [0.5 if tail == top and is_on_one_edge else 1 for tail, _, _ in arcs]
    depths = np.zeros(len(gene.children))
    for (tail, head, _), length in zip(arcs, lengths, strict=True):
        depths[head] = depths[tail] + max(length, 0)
    distances = np.zeros((len(gene.taxa), len(gene.taxa)))
    for vertex, (rows, columns) in meetings(gene):
        paths = depths[rows] + depths[columns] - 2 * depths[vertex]
        distances[rows, columns] = distances.T[rows, columns] = paths
    return distances
