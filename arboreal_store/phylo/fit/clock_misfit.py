"""How a network differs from the triplets of a table, which read its distances as by a clock."""

import math
from dataclasses import replace

import numpy as np

from ..graphs.attributes import Attributes
from ..kernels.reconstruction.table_triplets import compare_items
from ..model.heights import meetings
from ..model.network import Network
from ..model.table import DistanceTable
from ..systems.system import item
from .fitting import Fit

_MOST_SHOWN = 20


def with_clock_misfit(fit: Fit, table: DistanceTable) -> Fit:
    """Fill in the fields that count triplets and duets, without listing those."""
    taxa = table.taxa
    network = fit.network
    # Children come before parents, so these numbers make a table with the network's triplets.
    meeting = np.full((len(taxa), len(taxa)), np.inf)
    for vertex, pairs in meetings(network):
        meeting[pairs] = meeting.T[pairs] = vertex
    blame = np.zeros(len(taxa), np.int64)
    examples = np.zeros((2, _MOST_SHOWN), np.int64)
    unexplained, unsupported = compare_items(table._related, table.tie, meeting, blame, examples)

    lacked = [str(item(taxa, code)) for code in examples[0, :unexplained]]
    added = [str(item(taxa, code)) for code in examples[1, :unsupported]]
    worst = np.argsort(-blame, kind="stable")[:_MOST_SHOWN].tolist()
    in_network = network.triplet_count + network.duet_count
    return replace(
        fit,
        distance=unexplained + unsupported,
        unexplained_count=unexplained,
        unexplained=lacked,
        unexplained_weights=[1] * len(lacked),
        unsupported_count=unsupported,
        unsupported=added,
        unsupported_weights=[0] * len(added),
        worst_taxa={taxa[leaf]: int(blame[leaf]) for leaf in worst if blame[leaf]},
        total=2 * in_network - unsupported + unexplained,
    )


def is_clock_like(network: Network) -> bool:
    """Tell whether each node is equally far from all the tips below it."""
    heights = dict.fromkeys(range(len(network.taxa)), 0.0)
    for tail, head, values in sorted(Attributes(network._graph).arcs(), key=lambda arc: arc[0]):
        height = heights[head] + values["length"]
        if not math.isclose(heights.setdefault(tail, height), height, rel_tol=1e-3):
            return False
    return True
