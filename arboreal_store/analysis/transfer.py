"""The transfer bootstrap expectation of Lemoine and others (2018), for the edges of a reference."""

import numpy as np

from .. import notices
from ..errors import UsageError
from ..phylo.arrays import Floats, Ints, Mask
from ..phylo.model.network import Network
from ..phylo.systems.pack import Pack
from ..phylo.taxa import spelled_set
from ..progress import Progress, silent
from .reference_edges import UNDECIDED, ReferenceEdges, verdict_batches
from .sample import NetworkSet

_TAXA_AT_ONCE = 200_000  # summed over the trees between two reports of progress
_STEPS_PER_TAXON = 1_000  # roughly, to judge whether threads are worth starting


def check_trees(sample: NetworkSet, reference: Network) -> None:
    if reference.hybrids:
        raise UsageError("--transfer is defined only for trees, and the reference has hybrids")
    networks = sample.names_with_hybrids
    if networks:
        raise UsageError(
            "--transfer is defined only for trees, and there are hybrids in "
            f"{spelled_set(networks)}. To leave these records out, add --class tree"
        )


def transfer_expectations(
    sample: NetworkSet, edges: ReferenceEdges, progress: Progress
) -> list[float | None]:
    """Give each edge the weighted mean of the supports of its decisive trees, or None."""
    if not len(edges):
        return []
    reference = edges.pack_for(sample)
    leaf_of = np.full(max(sample.labels) + 1, -1)
    leaf_of[reference.taxa] = np.arange(len(reference.taxa))
    _warn_of_lacking_taxa(sample, reference)

    totals = np.zeros(len(edges))
    weights = np.zeros(len(edges))
    largest = max(len(reference.taxa), int(sample.pack.leaves().max()))
    batch_size = 1 + _TAXA_AT_ONCE // largest
    for members, verdicts in verdict_batches(sample, edges, silent, batch_size):
        progress("measuring transfers", members.start / len(sample))
        trees = sample.pack.select(members)
        supports = _supports(reference, edges.lower_vertices, trees, verdicts != UNDECIDED, leaf_of)
        totals += sample.weights[members] @ np.nan_to_num(supports)
        weights += sample.weights[members] @ np.isfinite(supports).astype(float)
    return [
        min(1.0, total / weight) if weight else None
        for total, weight in zip(totals.tolist(), weights.tolist(), strict=True)
    ]


def _supports(reference: Pack, edges: Ints, trees: Pack, is_wanted: Mask, leaf_of: Ints) -> Floats:
    """Give a row for each tree and a column for each edge, with NaN where a tree has no say."""
    from ..phylo.kernels.runtime.threads import run_all, slices, workers_for
    from ..phylo.kernels.splits.transfer import transfer_supports

    supports = np.full(is_wanted.shape, np.nan)

    def fill(rows: slice) -> None:
        some_trees = trees.select(rows)
        transfer_supports(reference, edges, some_trees, is_wanted[rows], leaf_of, supports[rows])

    workers = workers_for(_STEPS_PER_TAXON * supports.size)
    run_all(fill, slices(trees.members, workers), workers)
    return supports


def _warn_of_lacking_taxa(sample: NetworkSet, reference: Pack) -> None:
    """Taxa that no record has are left aside here, since they have a warning of their own."""
    expected = np.intersect1d(reference.taxa, sample.all_taxa)
    pack = sample.pack
    taxon_sets, examples = np.unique(pack.taxon_set, return_index=True)
    is_whole = [np.isin(expected, pack.taxa_of(member)).all() for member in examples.tolist()]
    is_lacking = ~np.isin(pack.taxon_set, taxon_sets[is_whole])
    names = sample.select(np.flatnonzero(is_lacking)).names
    if names:
        notices.warn(
            f"taxa of the reference are missing from {len(names):,} of {len(sample):,} trees, "
            f"namely {spelled_set(names)}. Each was compared with the reference on the taxa that "
            "the two share, whereas the published transfer support assumes that none is missing"
        )
