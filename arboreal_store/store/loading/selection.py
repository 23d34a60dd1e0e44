"""The networks of a selection, loaded for the questions that concern them all."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, select

from ... import notices
from ...analysis.sample import NetworkSet
from ...errors import InputError, NotFoundError
from ...phylo.graphs.graph import Graph
from ...phylo.metrics.comparing import warn_of_roots
from ...phylo.metrics.metric import Metric
from ...phylo.metrics.registry import metric_named
from ...phylo.taxa import spelled_set, taxon_key
from .. import schema
from ..catalogue.clades import warn_of_clades
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import resolve
from ..database.bulk import column_of, matching
from ..records import packing
from ..records.access import LIVE
from ..records.contents import chunks_of
from ..records.derived import relabelled
from ..records.forms import (
    FORM_COLUMNS,
    network_rows,
    rows_among,
    warn_of_left_out,
    warn_of_systems,
)
from ..records.interning import load_synonyms
from .pooling import warn_of_some_weights

if TYPE_CHECKING:
    from ...phylo.kernels.splits.tree_batch import TreeBatch

_record = schema.record.c
_topology = schema.topology.c
_COLUMNS = (*FORM_COLUMNS, _record.name, _record.weight, _topology.roots, _topology.hybrids)


class SelectedNetworks:
    """The networks that a filter chooses, before it is known in which form they are needed."""

    def __init__(self, connection: Connection, filter: Filter, excluded: str | None = None) -> None:
        """`excluded` names a record to leave out, such as the reference of a comparison."""
        self._connection = connection
        self._selection = resolve(connection, filter)
        rows = connection.execute(self._selection.query(*_COLUMNS)).all()
        networks = network_rows(rows)
        warn_of_systems(len(rows) - len(networks), len(rows), "this analysis is for networks")
        is_kept = [name != excluded for name in column_of(networks, "name")]
        self._rows = list(compress(networks, is_kept))
        self.unrooted = sum(map(bool, column_of(self._rows, "unrooted")))
        self.cyclic = not all(column_of(self._rows, "arboreal"))

    def rooted(self, requested: bool | None) -> bool:
        """Decide whether roots count: as requested, or by default if all networks are rooted."""
        if requested is not None:
            return requested
        if 0 < self.unrooted < len(self._rows):
            notices.warn(
                f"{self.unrooted:,} of {len(self._rows):,} trees are unrooted, so all were "
                "treated as unrooted"
            )
        return self.unrooted == 0

    def warn_of_consensus_trees(self) -> None:
        """Without a filter, the results of earlier runs are chosen along with their sources."""
        query = select(_record.name).join(schema.job).where(schema.job.c.kind == "consensus", LIVE)
        names = set(self._connection.scalars(query)).intersection(column_of(self._rows, "name"))
        if 0 < len(names) < len(self._rows):
            notices.warn(
                f"the records {spelled_set(sorted(names))} are consensus trees themselves, and "
                "were counted like the others. To leave them out, choose a collection"
            )

    def sets(self, rooted: bool) -> NetworkSet:
        """Load the networks as their clusters or their splits.

        With cycles there is no underlying tree, and each cluster stands for its split.
        """
        return self.sample(metric_named("rooted-rf" if rooted or self.cyclic else "rf"), rooted)

    def sample(self, metric: Metric, rooted: bool) -> NetworkSet:
        """Load the networks in the form that this metric compares."""
        from ..indexes.views import searchable

        connection = self._connection
        ids, pack, warnings = searchable(connection, self._selection, metric, self._rows)
        warn_of_left_out(connection, warnings.left_out)
        warn_of_roots(metric, rooted and len(warnings.unrooted) > 0)
        warn_of_clades(len(warnings.unrooted_clades) > 0)
        rows = rows_among(self._rows, ids)
        weights = _weights(rows)
        taxon = schema.taxon.c
        query = select(taxon.id, taxon.label)
        taxa = matching(connection, query, taxon.id, np.unique(pack.taxa).tolist())
        labels = {id: label for id, label in taxa}
        names = column_of(rows, "name")
        roots = np.array(column_of(rows, "roots"))
        hybrids = np.array(column_of(rows, "hybrids"))
        return NetworkSet(metric, rooted, pack, ids, names, weights, roots, hybrids, labels)


def only_trees(connection: Connection, networks: NetworkSet, reason: str) -> NetworkSet:
    """Leave out the networks with hybrids, and name them."""
    is_tree = networks.hybrids == 0
    if not is_tree.any():
        raise InputError(f"{reason}, and all these networks have hybrids")
    others = networks.ids[~is_tree].tolist()
    warn_of_left_out(connection, dict.fromkeys(others, f"with hybrids, since {reason}"))
    return networks.select(np.flatnonzero(is_tree))


def _weights(rows: Sequence[Any]) -> NDArray[np.float64]:
    """Give each network's weight, which is 1 unless it has one. Not all may weigh 0."""
    stated = column_of(rows, "weight")
    weights = np.array([1 if weight is None else weight for weight in stated], float)
    if not weights.any():
        raise NotFoundError(
            "every network that matches weighs 0" if rows else "no stored network matches"
        )
    warn_of_some_weights(sum(weight is not None for weight in stated), len(rows))
    return weights


@dataclass(frozen=True)
class StoredGraphs:
    """The members' bytes, which a worker process can open as `analysis.sample.Graphs`."""

    chunks: Sequence[Sequence[bytes]] = ()
    synonyms: Mapping[str, str] | None = None

    @classmethod
    def of(cls, connection: Connection, sample: NetworkSet) -> "StoredGraphs":
        return cls(chunks_of(connection, sample.ids.tolist()), dict(load_synonyms(connection)))

    def __iter__(self) -> Iterator[Graph]:
        for chunks in self.chunks:
            with packing.decoding("a record"):
                graph = packing.unpack_network(chunks)
            yield relabelled(graph, self.synonyms) if self.synonyms else graph

    def forest(self, members: Sequence[int]) -> "TreeBatch":
        from ...phylo.kernels.splits.tree_batch import read_tree_batch

        with packing.decoding("a record"):
            forest = read_tree_batch(packing.packed_graphs(map(self.chunks.__getitem__, members)))
        if not self.synonyms:
            return forest
        accepted_names = [self.synonyms.get(taxon_key(name), name) for name in forest.names]
        return replace(forest, names=accepted_names)
