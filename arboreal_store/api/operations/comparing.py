"""The methods of `Store` that measure distances."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ... import notices
from ...errors import TooMuchWorkError
from ...options.comparing import DistanceOptions, MatrixOptions, NearestOptions
from ...options.keywords import takes_options
from ...phylo.metrics import comparing
from ...phylo.metrics.distance import Distance
from ...phylo.metrics.explain import Explanation
from ...phylo.metrics.lengths import LengthMetric
from ...phylo.metrics.metric import Metric
from ...phylo.metrics.registry import metric_named
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...phylo.taxa import TaxaMode
from ...progress import Progress, silent
from ...results.computed import Neighbour
from ...store.catalogue.filter import Where, as_filter
from ..arguments import ConvertedRef, Ref, labelled, ref_of
from ..matrix import Array, Matrix
from .base import local
from .browsing import Browsing

if TYPE_CHECKING:
    from ...store.database.transactions import Database

_NUMBERS_PER_BLOCK = 3  # in the stream that a kernel walks
_EFFORT_OF_EXPLAINING = 20  # times that of the distance alone


class Comparing(Browsing):
    @takes_options(DistanceOptions)
    def distance(self, first: Ref, second: Ref, taxa: TaxaMode = "all", **options: Any) -> Distance:
        """Count the triplets, quartets, splits or clades that only one of two networks has.

        The metrics "weighted-rf" and "branch-score" compare branch lengths instead.

        If either side is a stored record, the store's synonyms apply to both sides.

        Parameters
        ----------
        first, second : str, Network or System
            The name of a stored record, or an object that is not stored.
        **options

        Returns
        -------
        Distance
            The distance, also on a scale from 0 to 1, and the counts behind it.

        Raises
        ------
        NotFoundError
            If a record that is named does not exist.
        InputError
            If the metric has no meaning for one side, as quartets have none for a system.

        Examples
        --------
        >>> store = arb.Store("distance.db")
        >>> record = store.add("apes", arb.parse("(((Human,Chimp),Gorilla),Orangutan);"))
        >>> other = arb.parse("(((Human,Gorilla),Chimp),Orangutan);")
        >>> store.distance("apes", other).distance
        2
        """
        chosen = DistanceOptions(taxa=taxa, **options)
        metric = metric_named(chosen.metric)
        pair = self._pair(first, second, metric, effort=1)
        comparing.warn_of_pair(metric, chosen.taxa, *pair)
        return comparing.distance(*pair, **vars(chosen))

    @takes_options(DistanceOptions)
    def explain(
        self, first: Ref, second: Ref, taxa: TaxaMode = "all", most: int = 20, **options: Any
    ) -> Explanation:
        """List what two networks disagree on, and which taxa account for their distance.

        Parameters
        ----------
        first, second : str, Network or System
            The name of a stored record, or an object that is not stored.
        most : int, default 20
            How many differences to list for each side.
        **options

        Returns
        -------
        Explanation
            The differences, and each taxon's part in them.

        Raises
        ------
        NotFoundError
            If a record that is named does not exist.
        InputError
            If the metric has no meaning for one side.
        """
        chosen = DistanceOptions(taxa=taxa, **options)
        pair = self._pair(first, second, metric_named(chosen.metric), _EFFORT_OF_EXPLAINING)
        return comparing.explain(*pair, most=most, **vars(chosen))

    @takes_options(NearestOptions)
    def nearest(
        self,
        query: Ref | Sequence[Ref] | Mapping[str, Ref],
        k: int | None = None,
        *,
        where: Where = None,
        progress: Progress = silent,
        **options: Any,
    ) -> list[Neighbour]:
        """Find the stored networks that are nearest to a query. The search is exact.

        Networks at the same distance come in the order in which they were stored. A stored query
        is not its own neighbour.

        Parameters
        ----------
        query : str, Network, System, list or dict
            The name of a stored record, or an object that is not stored. Several queries, in a
            list or by name as `read` gives them, are much quicker than a loop.
        where : Filter, str or list of str, optional
            Search only these records: a filter, a collection, or names. Default: all records.
        **options
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        list of Neighbour
            The neighbours of the first query, best first, and then those of each further query.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        TooMuchWorkError
            If the store was opened with `max_steps`, and the search would take more.

        Examples
        --------
        >>> store = arb.Store("nearest.db")
        >>> ingested = store.ingest("examples/genes.nwk", "genes")
        >>> [found.distance for found in store.nearest("genes/1", k=2)]
        [0, 0]
        """
        from ...search.nearest import nearest_each

        chosen = NearestOptions(k=k, **options)
        metric = metric_named(chosen.metric)
        if isinstance(metric, LengthMetric):
            return self._nearest_by_lengths(query, where, metric, chosen, progress)
        database = self._source(where)
        indexes = self._indexes_of(database)
        earlier_views = indexes.views  # taken before the transaction, so never ahead of it
        labels, refs = _queries(database, query)
        with database.read() as connection:
            if self._max_steps is not None and metric.takes_systems:
                sizes = (local.searches.block_bound(connection, ref) for ref in refs)
                # A query without roots is a list of triplets, and must first be put into blocks.
                self._check_work(sum(3.0 * blocks**2 for blocks, roots in sizes if not roots))
            selection = local.filter_sql.resolve(connection, as_filter(where))
            with notices.once():
                queries = local.searches.nearest_queries(connection, refs, chosen)
                view = indexes.view(connection, selection, metric, earlier_views)
                if self._max_steps is not None:
                    self._check_work(sum(view.index.steps(each.query) for each in queries))
                view.remarks.warn(connection, metric)
            answers = nearest_each(view.index, queries, progress)
            searches = list(zip(labels, queries, answers, strict=True))
            return local.searches.neighbours(connection, metric, searches)

    @takes_options(MatrixOptions)
    def matrix(
        self,
        where: Where = None,
        against: Where = None,
        *,
        progress: Progress = silent,
        **options: Any,
    ) -> Matrix:
        """Give the distances between all pairs of networks.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            The rows: a filter, the name of a collection, or names. Default: all networks.
        against : Filter, str or list of str, optional
            The columns. Default: the same networks as the rows.
        **options
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Matrix
            The matrix. Its cells are computed when they are first used or written.

        Raises
        ------
        NotFoundError
            If no network matches.

        Examples
        --------
        >>> store = arb.Store("matrix.db")
        >>> ingested = store.ingest("examples/genes.nwk", "genes")
        >>> store.matrix("genes", metric="rf").distances.shape
        (30, 30)
        """
        chosen = MatrixOptions(**options)
        column_filter = None if against is None else as_filter(against)
        database = self._source(where) if against is None else self._source(where, against)
        lengths = self._indexes_of(database).lengths
        with database.read() as connection, notices.once():
            rows, columns, pairs = local.searches.all_pairs(
                connection, as_filter(where), column_filter, chosen, lengths
            )

        def bands() -> Iterator[Array]:
            return (pairs.tile(band, progress) for band in pairs.tiles())

        return Matrix(rows, columns, bands, chosen.normalized)

    def _nearest_by_lengths(
        self,
        query: Ref | Sequence[Ref] | Mapping[str, Ref],
        where: Where,
        metric: LengthMetric,
        options: NearestOptions,
        progress: Progress,
    ) -> list[Neighbour]:
        from ...store.loading.length_searches import length_search

        database = self._source(where)
        labels, refs = _queries(database, query)
        with database.read() as connection:
            selection = local.filter_sql.resolve(connection, as_filter(where))
            cache = self._indexes_of(database).lengths
            with notices.once():
                search, queries, remarks = length_search(
                    connection, selection, metric, refs, options, cache
                )
                self._check_work(sum(map(search.steps, queries)))
                remarks.warn(connection, metric)
            answers = []
            for number, question in enumerate(queries):
                progress("searching", number / len(queries))
                answers.append(search.nearest(question))
            searches = list(zip(labels, queries, answers, strict=True))
            return local.searches.neighbours(connection, metric, searches)

    def _pair(
        self, first: Ref, second: Ref, metric: Metric | LengthMetric, effort: int
    ) -> tuple[Network | System, Network | System]:
        """Load both sides of a comparison, unless comparing them would be too much work."""
        first, second = ref_of(first, "first"), ref_of(second, "second")
        if self._max_steps is not None:
            self._check_work(effort * self._steps(first, second, metric))
        with_synonyms = isinstance(first, str) or isinstance(second, str)
        return (
            self._side(first, "the first", metric, with_synonyms),
            self._side(second, "the second", metric, with_synonyms),
        )

    def _side(
        self, ref: ConvertedRef, name: str, metric: Metric | LengthMetric, with_synonyms: bool
    ) -> Network | System:
        if isinstance(ref, str):
            name = ref
            subject = self.get(ref)
        elif with_synonyms:
            with self._database.read() as connection:
                synonyms = local.interning.load_synonyms(connection)
                subject = local.visitors.under_accepted_names(connection, ref, synonyms, name)
        else:
            subject = ref
        metric.check(subject, name)
        return subject

    def _steps(
        self, first: ConvertedRef, second: ConvertedRef, metric: Metric | LengthMetric
    ) -> float:
        with self._database.read() as connection:
            first_blocks, first_roots = local.searches.block_bound(connection, first)
            second_blocks, second_roots = local.searches.block_bound(connection, second)
        roots = first_roots * second_roots
        return metric.steps(
            _NUMBERS_PER_BLOCK * first_blocks,
            _NUMBERS_PER_BLOCK * second_blocks,
            networks=min(roots, 1),
            roots=roots,
        )

    def _check_work(self, steps: float) -> None:
        if self._max_steps is not None and steps > self._max_steps:
            raise TooMuchWorkError(
                f"this takes about {steps:.1g} steps, and the limit for an immediate answer is "
                f"{self._max_steps:.1g}; it must be a job"
            )


def _queries(
    database: "Database", query: Ref | Sequence[Ref] | Mapping[str, Ref]
) -> tuple[list[str], list[ConvertedRef]]:
    labels, refs = labelled(query)
    return labels, [local.references.member_or_object(database, ref) for ref in refs]
