"""Tables of distances from a known network, without a clock. The tests use them too."""

import networkx as nx
import numpy as np

import arboreal_store as arb

RATE_SPREAD = 0.5  # the deviation of the log of a branch's rate


def path_lengths(
    network: arb.Network, random: np.random.Generator, ages: bool = True
) -> np.ndarray:
    """Give each branch a time and a lognormal rate, and add them up. Unrelated pairs are infinite.

    With `ages`, all tips are of one age, and a node is 0.1 to 1 older than its oldest child.
    Otherwise each branch has an exponential time of its own.
    """
    leaves = len(network.taxa)
    table = np.full((leaves, leaves), np.inf)
    np.fill_diagonal(table, 0)
    age = [0.0] * leaves
    below = [np.array([leaf]) for leaf in range(leaves)]
    depths = [np.zeros(1)] * leaves
    for children in network.children[leaves:]:
        age.append(max(age[child] for child in children) + random.uniform(0.1, 1))
        members = np.zeros(0, int)
        member_depths = np.zeros(0)
        for child in children:
            time = age[-1] - age[child] if ages else 0.02 + random.exponential(0.5)
            child_depths = depths[child] + time * random.lognormal(0, RATE_SPREAD)
            cells = np.ix_(below[child], members)
            table[cells] = table.T[cells] = child_depths[:, None] + member_depths
            members = np.concatenate((members, below[child]))
            member_depths = np.concatenate((member_depths, child_depths))
        below.append(members)
        depths.append(member_depths)
    return table


def damaged(
    table: np.ndarray,
    random: np.random.Generator,
    noise: float = 0,
    lost: float = 0,
    cut: float = 0,
) -> np.ndarray:
    """Add lognormal noise, cut off a share of the farthest pairs, and lose a share at random."""
    errors = np.triu(random.normal(0, noise, table.shape), 1)
    table = table * np.exp(errors + errors.T)
    if cut:
        distances = table[np.triu(table < np.inf, 1)]
        table[table > np.quantile(distances, 1 - cut)] = np.inf
    is_lost = np.triu(random.random(table.shape) < lost, 1)
    table[is_lost | is_lost.T] = np.inf
    return table


def with_two_roots(taxa: int, seed: int, fewest: int = 5) -> arb.Network:
    """Draw networks until each of the two roots has `fewest` taxa of its own."""
    for attempt in range(1000):
        network = arb.random_network(taxa, 2, seed=1000 * seed + attempt)
        first, second = root_sets(network)
        if min(len(first - second), len(second - first)) >= fewest:
            return network
    raise ValueError(f"{taxa} taxa are too few")


def root_sets(network: arb.Network) -> set[frozenset[str]]:
    return {network.leaves_below(root) for root in network.roots}


def unplaced(network: arb.Network) -> set[tuple[str, frozenset[str]]]:
    """Describe a network apart from where each root lies within its part."""
    tree = network.underlying_tree()
    splits = set()
    for first, second in tree.edges:
        view = nx.restricted_view(tree, [], [(first, second)])
        side = nx.node_connected_component(view, 0)
        splits.add(frozenset(network.taxa[leaf] for leaf in side if leaf < len(network.taxa)))
    roots = root_sets(network)
    return {("split", taxa) for taxa in splits} | {("root", taxa) for taxa in roots}


def gene_tables(
    network: arb.Network,
    random: np.random.Generator,
    per_root: int = 1,
    noise: float = 0,
    lost: float = 0,
) -> dict[str, arb.DistanceTable]:
    """Give each root genes with rates of their own, each of which a share of its taxa has lost."""
    paths = path_lengths(network, random)
    genes = {}
    for taxa in sorted(root_sets(network), key=sorted):
        leaves = np.flatnonzero([taxon in taxa for taxon in network.taxa])
        for _ in range(per_root):
            is_kept = random.random(len(leaves)) >= lost
            kept = leaves[is_kept] if is_kept.sum() > 1 else leaves
            table = damaged(paths[np.ix_(kept, kept)], random, noise) * random.uniform(0.5, 2)
            labels = [network.taxa[leaf] for leaf in kept]
            genes[f"gene{len(genes) + 1}"] = arb.DistanceTable(labels, table)
    return genes
