"""The networks of a selection, loaded for the questions that concern them all."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from sqlalchemy import Connection, select

from ... import notices
from ...analysis.sample import NetworkSet
from ...errors import NotFoundError
from ...phylo.graphs.graph import Graph
from ...phylo.metrics.comparing import warn_of_roots
from ...phylo.metrics.metric import Metric
from ...phylo.metrics.registry import metric_named
from ...phylo.taxa import taxon_key
from .. import schema
from ..catalogue.clades import warn_of_clades
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import resolve
from ..database.bulk import matching
from ..records import packing
from ..records.derived import relabelled
from ..records.forms import FORM_COLUMNS, warn_of_left_out
from ..records.interning import load_synonyms
from .pooling import warn_of_some_weights

if TYPE_CHECKING:
    from ...phylo.kernels.splits.tree_batch import TreeBatch

_record, _topology = schema.record.c, schema.topology.c


class SelectedNetworks:
    """The networks that a filter chooses, before it is known in which form they are needed."""

    def __init__(self, connection: Connection, filter: Filter, but: str | None = None) -> None:
        self._connection, self._selection = connection, resolve(connection, filter)
        more = _record.name, _record.weight, _topology.roots, _topology.hybrids
        rows: Any = connection.execute(self._selection.query(*FORM_COLUMNS, *more)).all()
        self._rows = [row for row in rows if row[4] is not None and row[8] != but]
        if systems := sum(row[4] is None for row in rows):
            notices.warn(
                f"this is a question for networks, so the systems ({systems:,}) were left out"
            )
        self.unrooted = sum(bool(row[7]) for row in self._rows)
        self.cyclic = not all(row[4] for row in self._rows)

    def rooted(self, asked: bool | None) -> bool:
        """Unless `asked`, they are taken as rooted if all of them are."""
        if asked is None and 0 < self.unrooted < len(self._rows):
            notices.warn(
                f"{self.unrooted:,} of {len(self._rows):,} are unrooted, so all were taken so"
            )
        return not self.unrooted if asked is None else asked

    def sets(self, rooted: bool) -> NetworkSet:
        """With cycles there is no underlying tree, and each cluster stands for its split."""
        return self.sample(metric_named("rooted-rf" if rooted or self.cyclic else "rf"), rooted)

    def sample(self, metric: Metric, rooted: bool) -> NetworkSet:
        from ..indexes.views import searchable

        connection, taxon = self._connection, schema.taxon.c
        ids, pack, remarks = searchable(connection, self._selection, metric, self._rows)
        warn_of_left_out(connection, remarks.left_out)
        warn_of_roots(metric, rooted and len(remarks.unrooted) > 0)
        warn_of_clades(len(remarks.unrooted_clades) > 0)
        kept = set(ids.tolist())
        rows = [row for row in self._rows if row[0] in kept]
        weights = np.array([1 if row[9] is None else row[9] for row in rows], float)
        if not weights.any():
            raise NotFoundError(
                "every network that matches weighs 0" if rows else "no stored network matches"
            )
        warn_of_some_weights(sum(row[9] is not None for row in rows), len(rows))
        query, wanted = select(taxon.id, taxon.label), np.unique(pack.taxa).tolist()
        labels = {id: label for id, label in matching(connection, query, taxon.id, wanted)}
        roots, hybrids = (np.array([row[at] for row in rows]) for at in (10, 11))
        return NetworkSet(
            metric, rooted, pack, ids, [row[8] for row in rows], weights, roots, hybrids, labels
        )


@dataclass(frozen=True)
class StoredGraphs:
    """The members' bytes, which a worker process can open as `analysis.sample.Graphs`."""

    chunks: Sequence[bytes] = ()
    synonyms: Mapping[str, str] | None = None

    @classmethod
    def of(cls, connection: Connection, sample: NetworkSet) -> "StoredGraphs":
        chunk, ids = schema.record_chunk.c, sample.ids.tolist()
        query = select(chunk.record_id, chunk.data)
        found = {id: data for id, data in matching(connection, query, chunk.record_id, ids)}
        return cls([found.get(id, b"") for id in ids], dict(load_synonyms(connection)))

    def __iter__(self) -> Iterator[Graph]:
        for chunk in self.chunks:
            with packing.decoding("a record"):
                if not isinstance(graph := packing.unpack_record([chunk]), Graph):
                    raise TypeError("it holds no network")
            yield relabelled(graph, self.synonyms) if self.synonyms else graph

    def forest(self, members: Sequence[int]) -> "TreeBatch":
        from ...phylo.kernels.splits.tree_batch import forest_of

        with packing.decoding("a record"):
            forest = forest_of([packing.graph_json(self.chunks[member]) for member in members])
        if not (synonyms := self.synonyms):
            return forest
        return replace(forest, names=[synonyms.get(taxon_key(own), own) for own in forest.names])
