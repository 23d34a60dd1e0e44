"""The store, as Python programs, the command line and the daemon all use it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Literal, Self

from .. import notices
from ..analysis.clusters import Clustering
from ..analysis.consensus import Agreeing, Consensus, Method
from ..analysis.outliers import Outlier
from ..analysis.sample import By
from ..analysis.support import Support
from ..cores import threads
from ..errors import TooMuchWorkError, UsageError
from ..formats.options import Reading
from ..formats.shaping.stored import reshaped
from ..formats.text.decoding import opened
from ..jobs import analyses
from ..jobs.reconstruction import Reconstructed, reconstructed
from ..phylo.comparing import distance, explain, warn_of_pair
from ..phylo.distance import Distance, TaxaMode
from ..phylo.explain import Explanation
from ..phylo.fit.best_fit import Fitting
from ..phylo.fit.sweep import SweepStep
from ..phylo.metrics import MetricName, metric_named
from ..phylo.network import Network
from ..phylo.system import System
from ..progress import Progress, silent
from ..revival import revived
from ..store.catalogue import tags
from ..store.catalogue.collections import Collections
from ..store.catalogue.datasets import Datasets
from ..store.catalogue.describing import Record, describe, describe_unstored
from ..store.catalogue.filter import Filter, Where, as_filter
from ..store.catalogue.filter_sql import count, resolve, selected_ids, warn_of_unknown_tags
from ..store.catalogue.tags import SheetReport, Tags
from ..store.catalogue.taxa import Taxa
from ..store.catalogue.trash import Records, Trash, chosen, move_to_trash
from ..store.database import history
from ..store.database.history import LogEntry, changing
from ..store.database.transactions import Database
from ..store.intake import ingesting
from ..store.intake.computed import keep_result
from ..store.intake.deriving import Derivation
from ..store.intake.ingesting import Ingested
from ..store.intake.staging import stage
from ..store.queue import JobLimits
from ..store.records import access
from ..store.records.derived import accepted, prepare
from ..store.records.interning import load_synonyms
from ..store.records.references import resolved
from ..store.searching import questions
from ..store.searching.duplicates import duplicates
from ..store.searching.questions import Neighbour
from ..store.upkeep.maintenance import Maintenance
from .jobs import Files, Jobs, Ref, gathered
from .matrix import Matrix

if TYPE_CHECKING:
    from ..store.searching.indexes import Indexes


class Store:
    """A catalogue in an SQLite file or a PostgreSQL database.

    `location` is a path or a URL; by default ARBOREAL_DB, or else `arboreal.db`. The first write
    creates the store, and every write is all or nothing. One object may serve many threads, and
    keeps its search indexes in memory. Wherever there is a `where`, a bare name is a collection.

    With `max_steps`, a distance or search that would take longer raises `TooMuchWorkError`.
    """

    def __init__(
        self, location: str | os.PathLike[str] | None = None, *, max_steps: float | None = None
    ) -> None:
        self._database = database = Database(location)
        self._max_steps = max_steps
        self.collections = Collections(database)
        self.datasets = Datasets(database)
        self.db = Maintenance(database)
        self.jobs = Jobs(database)
        self.taxa = Taxa(database)
        self.trash = Trash(database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Store at {self._database.location}>"

    def close(self) -> None:
        self._database.close()
        vars(self).pop("_indexes", None)

    def __contains__(self, name: str) -> bool:
        if not self._database.exists():
            return False
        with self._database.read() as connection:
            return access.lookup(connection, name) is not None

    # Putting records in

    def ingest(
        self,
        files: Files,
        collection: str | Sequence[str] | None = None,
        *,
        name: str | None = None,
        reading: Reading | None = None,
        tags: Tags | None = None,
        dry_run: bool = False,
        progress: Progress = silent,
    ) -> Ingested:
        """Store every record of the files, folders and archives, with the files' own bytes.

        Ingesting the same file again in the same way adds nothing, though its records do get the
        collection and the tags.
        """
        with ExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="arboreal-")))
            reading = resolved(self._database, reading)
            staged = stage(gathered(files, name, stack), reading, folder, threads(), progress)
            if not dry_run:
                with changing(self._database, "ingest", create=True) as change:
                    result = ingesting.commit(
                        change, staged, collection, tags or {}, None, progress
                    )
            elif self._database.exists():
                with self._database.read() as connection:
                    result = ingesting.rehearse(connection, staged)
            else:
                result = ingesting.rehearse(None, staged)
        for warning in result.warnings:
            notices.warn(warning)
        return result

    def add(self, name: str, subject: Network | System, collection: str | None = None) -> Record:
        """Store a network or a system that was made in Python."""
        if not isinstance(subject, Network | System):
            raise TypeError("add takes a name, and then a Network or a System")
        prepared = prepare(subject)
        with changing(self._database, "add", create=True) as change:
            keep_result(change, prepared, access.Origin(), name, collection=collection)
        return self.show(name)

    def derive(
        self,
        where: Filter | str | None,
        into: str,
        reading: Reading,
        *,
        limits: JobLimits | None = None,
        progress: Progress = silent,
    ) -> Derivation:
        """Shape stored records into new ones, as a job. Each is named `into`/its source's name.

        They go into the collection `into` with their sources' tags, and the sources stay.
        """
        parameters = self.jobs._asked.derive(where, into, reading)
        with notices.collecting() as warnings:
            result = self.jobs._run("derive", parameters, limits, progress)
        for warning in warnings:
            notices.warn(warning)
        return Derivation(**result, warnings=warnings)

    # Getting them out

    def get(self, name: str, *, reading: Reading | None = None) -> Network | System:
        """Its taxa have their accepted names, and it is exported as it was written.

        `reading` may root or otherwise shape what is returned. The stored record stays as it is.
        """
        if reading:
            first, *others = self.items(name, reading=replace(reading, skip_bad=False))
            if others:
                raise UsageError(f"{name} splits into {len(others) + 1} trees, and one is needed")
            return first[1]
        with self._database.read() as connection:
            (body,) = access.bodies(connection, [access.find(connection, name).id])
        return body.open()

    def items(
        self,
        which: Records | None = None,
        *,
        accepted_names: bool = False,
        reading: Reading | None = None,
    ) -> Iterator[tuple[str, Network | System]]:
        """Names with their networks or systems, one at a time, for `write` or for a loop.

        With `accepted_names`, networks are also exported under those. `reading` is as for `get`.
        """
        reading = reading and resolved(self._database, reading)
        with self._database.read() as connection:
            ids = [id for _, id in chosen(connection, Filter() if which is None else which)]
            stored = ((body.name, body.open()) for body in access.bodies(connection, ids))
            for name, subject in (
                reshaped(stored, reading, load_synonyms(connection)) if reading else stored
            ):
                if accepted_names and isinstance(subject, Network):
                    subject._graph = subject._accepted
                yield name, subject

    def show(self, ref: Ref) -> Record:
        if not isinstance(ref, str):
            return describe_unstored("", ref)
        with self._database.read() as connection:
            return describe(connection, [access.find(connection, ref).id])[0]

    def count(self, where: Filter | str | None = None) -> int:
        with self._database.read() as connection:
            return count(connection, resolve(connection, as_filter(where)))

    def log(self, name: str | None = None, *, limit: int | None = None) -> list[LogEntry]:
        """The latest changes to the store or to one record, even a removed one, oldest first."""
        with self._database.read() as connection:
            id = None if name is None else access.find_even_trashed(connection, name)
            return history.entries(connection, id, limit)

    def duplicates(
        self,
        where: Filter | str | None = None,
        *,
        by: Literal["topology", "system", "splits"] = "topology",
    ) -> list[list[str]]:
        """Groups of records with the same topology, the same system, or the same unrooted tree."""
        if by not in ("topology", "system", "splits"):
            raise UsageError(f"duplicates are by 'topology', 'system' or 'splits', not {by!r}")
        with self._database.read() as connection:
            return duplicates(connection, resolve(connection, as_filter(where)), by)

    # Curating

    def rename(self, name: str, new_name: str) -> None:
        with changing(self._database, "rename") as change:
            access.rename(change, name, new_name)

    def remove(self, which: Records) -> int:
        """Move records to the trash, and return how many."""
        with changing(self._database, "remove") as change:
            return move_to_trash(change, dict(chosen(change.connection, which)))

    def tag(self, which: Records, values: Tags) -> int:
        """Set tags, or take off those whose value is None. Returns how many records changed."""
        with changing(self._database, "tag") as change:
            gone = [key for key, value in tags.checked(values).items() if value is None]
            warn_of_unknown_tags(change.connection, gone)
            return tags.set_tags(change, {id: values for _, id in chosen(change.connection, which)})

    def tag_from_sheet(
        self, path: str | os.PathLike[str], *, key: str | None = None, encoding: str | None = None
    ) -> SheetReport:
        """Each column of a CSV or TSV sheet is a tag, but for `key`, which names the records."""
        with opened(Path(path), encoding) as text:
            rows = tags.sheet_tags(text, key)
        with changing(self._database, "tag") as change:
            return tags.apply_sheet(change, rows)

    # Computing

    def reconstruct(
        self,
        system: str,
        *,
        name: str | None = None,
        collection: str | None = None,
        best_fit: Fitting | bool = False,
        partial: bool = False,
        unrelated_above: float | None = None,
        tie: float | None = None,
        limits: JobLimits | None = None,
        progress: Progress = silent,
    ) -> Reconstructed:
        """Run ARA on a stored record as a job, here and now, and store the network if there is one.

        It is named `name`, by default the record's name with `.network`, and put in `collection`.
        The groups of a table get `/1`, `/2`, … after that, and `unrelated_above` and `tie` replace
        those that the table was stored with.
        """
        choices = best_fit, partial, unrelated_above, tie
        parameters = self.jobs._asked.reconstruct(system, name, collection, *choices)
        return reconstructed(self.jobs._run("reconstruct", parameters, limits, progress))

    def sweep(
        self,
        table: str,
        cut_offs: Sequence[float] | None = None,
        *,
        fitting: Fitting | None = None,
        tie: float | None = None,
        limits: JobLimits | None = None,
        progress: Progress = silent,
    ) -> list[SweepStep]:
        """Fit a stored table under each cut-off, as a job. No network is stored."""
        parameters = self.jobs._asked.sweep(table, cut_offs, fitting, tie)
        return [
            SweepStep(**own)
            for own in self.jobs._run("sweep", parameters, limits, progress)["steps"]
        ]

    def pool(
        self,
        where: Filter | str | None,
        name: str,
        *,
        min_support: float = 0,
        union: bool = False,
        limits: JobLimits | None = None,
        progress: Progress = silent,
    ) -> Record:
        """Store the system in which an item weighs its share of the networks that have its taxa.

        With `union`, every item that any network induces has weight 1.
        """
        self.jobs._run(
            "pool", self.jobs._asked.pool(where, name, min_support, union), limits, progress
        )
        return self.show(name)

    def distance(
        self, first: Ref, second: Ref, taxa: TaxaMode = "all", *, metric: MetricName = "triplet"
    ) -> Distance:
        """If either is a stored name, the store's synonyms apply to both."""
        pair = self._pair(first, second, metric, 1)
        warn_of_pair(metric_named(metric), taxa, *pair)
        return distance(*pair, taxa, metric=metric)

    def explain(
        self,
        first: Ref,
        second: Ref,
        taxa: TaxaMode = "all",
        most: int = 20,
        *,
        metric: MetricName = "triplet",
    ) -> Explanation:
        return explain(*self._pair(first, second, metric, 20), taxa, most, metric=metric)

    def nearest(
        self,
        query: Ref | Sequence[Ref] | Mapping[str, Ref],
        k: int | None = None,
        *,
        where: Filter | str | None = None,
        within: int | None = None,
        taxa: TaxaMode = "all",
        min_shared: int | None = None,
        metric: MetricName = "triplet",
        within_normalized: float | None = None,
        farthest: bool = False,
        progress: Progress = silent,
    ) -> list[Neighbour]:
        """The `k` nearest stored networks, or the `farthest`: by default 10, or all within a bound.

        Over `shared` taxa the order is by normalized distance. Ties go by order of ingest.
        Networks with fewer than `min_shared` of the query's taxa are left out: by default 2, or
        over `shared` taxa half. A stored query is not its own neighbour.

        Several queries, in a list or by name as `read` gives them, are much quicker than a loop.
        Their neighbours come one after another.
        """
        from ..search.nearest import nearest_each

        asking = questions.Asking(k, within, taxa, min_shared, metric, within_normalized, farthest)
        measure, earlier = metric_named(metric), self._indexes.views
        labels, queries = _labelled(query)
        with self._database.read() as connection:
            if self._max_steps is not None and measure.takes_systems:
                sizes = (questions.most_blocks(connection, own) for own in queries)
                # To derive or reconstruct the queries.
                self._check_work(sum(3.0 * blocks**2 for blocks, roots in sizes if not roots))
            selection = resolve(connection, as_filter(where))
            with notices.once():
                asked = questions.questions(connection, queries, asking)
                view = self._indexes.view(connection, selection, measure, earlier)
                if self._max_steps is not None:
                    self._check_work(sum(view.index.steps(own.query) for own in asked))
                view.remarks.warn(connection, measure)
            answers = nearest_each(view.index, asked, progress)
            searches = [*zip(labels, asked, answers, strict=True)]
            return questions.neighbours(connection, measure, searches)

    def matrix(
        self,
        where: Filter | str | None = None,
        against: Filter | str | None = None,
        *,
        taxa: TaxaMode = "all",
        normalized: bool = False,
        metric: MetricName = "triplet",
        progress: Progress = silent,
    ) -> Matrix:
        """The distances between all the chosen networks, or from them to those `against`."""
        columns = None if against is None else as_filter(against)
        with self._database.read() as connection, notices.once():
            down, across, pairs = questions.all_pairs(
                connection, as_filter(where), columns, metric_named(metric), taxa, normalized
            )
        return Matrix(down, across, lambda: (pairs.tile(rows, progress) for rows in pairs.tiles()))

    def consensus(
        self,
        where: Where,
        name: str,
        *,
        method: Method = "majority",
        threshold: float | None = None,
        by: By | None = None,
        taxa: TaxaMode = "all",
        seed: int = 0,
        limits: JobLimits | None = None,
        progress: Progress = silent,
    ) -> Consensus:
        """Store what the networks agree on, as a job, with frequencies and mean lengths.

        It is `by` clusters if they are all rooted, and else by splits. `threshold` is the least
        frequency. Where taxa differ, take the `median`, or the `taxa` that are `shared` by all.
        """
        parameters = self.jobs._asked.consensus(
            where, name, Agreeing(method, threshold, by, taxa, seed)
        )
        return revived(Consensus, self.jobs._run("consensus", parameters, limits, progress))

    def support(
        self,
        reference: Ref,
        where: Where = None,
        *,
        by: By | None = None,
        edge: str | Sequence[str] | None = None,
        progress: Progress = silent,
    ) -> list[Support]:
        """A row for each inner edge of a tree, or each cluster and hybrid of a network.

        Given the taxa on one side of an `edge`, there is only its row, with the records' names.
        """
        name = reference if isinstance(reference, str) else None
        subject = (
            self.get(reference) if isinstance(reference, str) else self.taxa.accepted(reference)
        )
        with notices.once():
            parameters = self.jobs._asked.support(where, by, edge)
            task = analyses.loaded_support(self._database, parameters, subject, name)
        return task(progress)

    def clusters(
        self,
        where: Where = None,
        groups: int | None = None,
        *,
        metric: MetricName | None = None,
        seed: int = 0,
        save_tag: str | None = None,
        progress: Progress = silent,
    ) -> Clustering:
        """Divide the networks into so many `groups`, or into as many as the data show.

        The metric is by default `rooted-rf`, or `rf` if any is unrooted. With `save_tag`, each
        record gets its group as that tag.
        """
        with notices.once():
            parameters = self.jobs._asked.clusters(where, groups, metric, seed, save_tag)
            task, ids = analyses.loaded_clusters(self._database, parameters)
        found = task(progress)
        if save_tag:
            with changing(self._database, "tag") as change:
                analyses.tag_groups(change, save_tag, ids, found)
        return found

    def outliers(
        self,
        where: Where = None,
        *,
        by: Literal["record", "taxon"] = "record",
        metric: Literal["triplet", "quartet"] | None = None,
        seed: int = 0,
        progress: Progress = silent,
    ) -> list[Outlier]:
        """The records or the taxa, worst first: by quartets, but rooted records by triplets."""
        with notices.once():
            parameters = self.jobs._asked.outliers(where, by, metric, seed)
            task = analyses.loaded_outliers(self._database, parameters)
        return task(progress)

    def list(
        self, where: Filter | str | None = None, *, limit: int | None = None, offset: int = 0
    ) -> list[Record]:
        """In order of ingest."""
        if not (0 <= (limit or 0) < 2**62 and 0 <= offset < 2**62):
            raise UsageError("--limit and --offset are counts")
        with self._database.read() as connection:
            selection = resolve(connection, as_filter(where))
            return describe(connection, selected_ids(connection, selection, limit, offset))

    @cached_property
    def _indexes(self) -> "Indexes":
        from ..store.searching.indexes import Indexes

        return Indexes(self._database.location)

    def _pair(
        self, first: Ref, second: Ref, metric: MetricName, effort: int
    ) -> tuple[Network | System, Network | System]:
        synonyms = {}
        if isinstance(first, str) != isinstance(second, str):
            with self._database.read() as connection:
                synonyms = dict(load_synonyms(connection))
        if self._max_steps is not None:
            with self._database.read() as connection:
                one, other = (questions.most_blocks(connection, ref) for ref in (first, second))
            roots = one[1] * other[1]
            steps = metric_named(metric).steps(3 * one[0], 3 * other[0], min(roots, 1), roots)
            self._check_work(effort * steps)
        pair = (
            self.get(first) if isinstance(first, str) else accepted(first, synonyms, "the first"),
            self.get(second)
            if isinstance(second, str)
            else accepted(second, synonyms, "the second"),
        )
        for ref, subject, other_name in zip(
            (first, second), pair, ("the first", "the second"), strict=True
        ):
            metric_named(metric).check(subject, ref if isinstance(ref, str) else other_name)
        return pair

    def _check_work(self, steps: float) -> None:
        if self._max_steps is not None and steps > self._max_steps:
            raise TooMuchWorkError(
                f"this takes some {steps:.1g} steps, past the limit of {self._max_steps:.1g} for "
                "an answer at once; it must be a job"
            )


def _labelled(given: Ref | Sequence[Ref] | Mapping[str, Ref]) -> tuple[list[str], list[Ref]]:
    if isinstance(given, Mapping):
        return list(given), list(given.values())
    if isinstance(given, str) or not isinstance(given, Sequence):
        return [given if isinstance(given, str) else "query"], [given]
    return [
        own if isinstance(own, str) else f"query/{at}" for at, own in enumerate(given, 1)
    ], list(given)
