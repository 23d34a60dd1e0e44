"""The store, as Python programs, the command line and the daemon all use it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal, Self

from .. import notices
from ..analysis.clusters import Clustering
from ..analysis.consensus import Consensus, ConsensusOptions, Method
from ..analysis.outliers import Outlier
from ..analysis.sample import By
from ..analysis.support import Support
from ..cores import threads
from ..errors import TooMuchWorkError, UsageError
from ..formats.options import Reading
from ..formats.tables.tag_sheets import sheet_tags
from ..formats.text.decoding import opened
from ..formats.text.sources import File, Source
from ..phylo.fit.best_fit import Fitting
from ..phylo.fit.sweep import SweepStep
from ..phylo.metrics import MetricName, metric_named
from ..phylo.metrics.comparing import distance, explain, warn_of_pair
from ..phylo.metrics.distance import Distance, TaxaMode
from ..phylo.metrics.explain import Explanation
from ..phylo.model.foreign import Subject, subject_of
from ..phylo.model.network import Network
from ..phylo.systems.system import System
from ..phylo.taxa import check_name
from ..progress import Progress, silent
from ..results.catalogue import LogEntry, Record
from ..results.changes import Derivation, Ingested, Replaced, SheetReport, Undone
from ..results.computed import JobLimits, Neighbour, Reconstructed
from ..serialization import from_json
from ..store.catalogue.filter import Filter, Records, Tags, Where, as_filter, each
from ..store.database.choice import chosen, is_daemon
from .arguments import Files, OwnRef, Ref, gathered, is_file, labelled, ref_of
from .matrix import Matrix


class _Deferred:
    """SQLAlchemy takes longer to import than a daemon takes to answer."""

    def __getattr__(self, name: str) -> Any:
        vars(self)[name] = getattr(import_module(".local", __package__), name)
        return vars(self)[name]


if TYPE_CHECKING:
    from ..store.indexes.index_cache import Indexes
    from ..store.intake.staging import Staged
    from . import local
else:
    local = _Deferred()


def check_max_steps(max_steps: object) -> None:
    """No amount of work is more than NaN, so that would be no bound at all."""
    if max_steps is not None and not (isinstance(max_steps, Real) and float(max_steps) >= 0):
        raise UsageError(f"max_steps must be a number that is 0 or more, and not {max_steps!r}")


class Store:
    """A catalogue in an SQLite file or a PostgreSQL database, or behind a daemon.

    `location` is a path or a URL; by default ARBOREAL_DB, or else `arboreal.db`. The first write
    creates the store, and every write is all or nothing. One object may serve many threads, and
    keeps its search indexes in memory. A `where` is a `Filter`, a collection's name, or a list of
    records' names. A `dry_run` reports and refuses as the change would, but changes nothing.

    With `max_steps`, a distance or search that would take longer raises `TooMuchWorkError`.

    A daemon needs a `token`; by default ARBOREAL_TOKEN, or the one in ARBOREAL_TOKEN_FILE or in
    ~/.config/arboreal/token. `ca_file`, or ARBOREAL_CA_FILE, is the certificate of the authority
    that signed the daemon's, where this machine does not know that.
    """

    def __init__(
        self,
        location: str | os.PathLike[str] | None = None,
        *,
        max_steps: float | None = None,
        token: str | None = None,
        ca_file: str | os.PathLike[str] | None = None,
    ) -> None:
        check_max_steps(max_steps)
        if type(self) is Store and is_daemon(location):
            from .remote.store import connect

            connect(self, chosen(location), max_steps, token, ca_file)
            return
        if token is not None or ca_file is not None:
            notices.warn("token and ca_file are for a daemon, and have no effect on a database")
        self._database = database = local.Database(location)
        self._max_steps = max_steps
        self.collections = local.Collections(database)
        self.datasets = local.Datasets(database)
        self.db = local.Maintenance(database)
        self.jobs = local.Jobs(database)
        self.taxa = local.Taxa(database)
        self.tokens = local.Tokens(database)
        self.trash = local.trash.Trash(database)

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
            return local.access.lookup(connection, name) is not None

    # Putting records in

    def ingest(
        self,
        files: Files,
        collection: str | Sequence[str] | None = None,
        *,
        name: str | None = None,
        reading: Reading | None = None,
        tags: Tags | None = None,
        keep_names: bool = False,
        dry_run: bool = False,
        progress: Progress = silent,
    ) -> Ingested:
        """Store every record of the files, folders and archives, with the files' own bytes.

        Ingesting the same file again in the same way adds nothing, though its records do get the
        collection and the tags. With `keep_names`, records have the names that the file gives
        them, and from our JSON also their tags, collections and provenance.
        """
        local.tags.checked(tags or {}), [*map(check_name, each(collection))]  # before the reading
        with self._staged(files, name, keep_names, reading, progress) as staged:
            if not dry_run:
                with local.changing(self._database, "ingest", create=True) as change:
                    result = local.ingesting.commit(
                        change, staged, collection, tags or {}, None, progress
                    )
            elif self._database.exists():
                with self._database.read() as connection:
                    result = local.ingesting.rehearse(connection, staged)
            else:
                result = local.ingesting.rehearse(None, staged)
        for warning in result.warnings:
            notices.warn(warning)
        return result

    def add(self, name: str, subject: Subject, collection: str | None = None) -> Record:
        """Store a network or a system that was made in Python."""
        if not isinstance(name, str):
            raise TypeError("add takes a name, and then a Network or a System")
        subject = subject_of(subject, "what is added")
        prepared = local.derived.prepare(subject)
        with local.changing(self._database, "add", create=True) as change:
            synonyms = local.interning.load_synonyms(change.connection)
            local.derived.warn_of_foreign_synonyms(subject, synonyms)
            origin = local.access.Origin()
            local.computed.keep_result(change, prepared, origin, name, collection=collection)
        return self.show(name)

    def replace(
        self,
        name: str,
        content: File | Subject,
        *,
        position: int | None = None,
        reading: Reading | None = None,
        dry_run: bool = False,
        progress: Progress = silent,
    ) -> Replaced:
        """Give a record the content of a file or an object, as its next revision.

        It keeps its name, tags and collections. Of a file's several records, `position` chooses
        one, counted from 1.
        """
        change = local.changing(self._database, "replace", dry_run=dry_run)
        if not is_file(content):
            if position is not None or reading is not None:
                raise UsageError("position and reading are for a file, and this is an object")
            subject = subject_of(content, "content", or_else="a file, ")
            prepared = local.derived.prepare(subject)
            with change as own:
                synonyms = local.interning.load_synonyms(own.connection)
                local.derived.warn_of_foreign_synonyms(subject, synonyms)
                return local.replacing.with_prepared(own, name, prepared)
        self.show(name)  # a mistyped name should fail before the reading
        with self._staged(content, None, False, reading, progress) as staged, change as own:
            for warning in *notices.grouped(staged.skipped), *staged.warnings:
                notices.warn(warning)
            return local.replacing.from_file(own, name, staged, position)

    def derive(
        self,
        where: Where,
        into: str,
        reading: Reading,
        *,
        limits: JobLimits | None = None,
        progress: Progress = silent,
    ) -> Derivation:
        """Shape stored records into new ones, as a job. Each is named `into`/its source's name.

        They go into the collection `into` with their sources' tags, and the sources stay.
        """
        parameters = self.jobs._parameters.derive(where, into, reading)
        with notices.collecting() as warnings:
            result = self.jobs._run("derive", parameters, limits, progress)
        for warning in warnings:
            notices.warn(warning)
        return Derivation(**result, warnings=warnings)

    # Getting them out

    def get(
        self, name: str, *, reading: Reading | None = None, revision: int | None = None
    ) -> Network | System:
        """Its taxa have their accepted names, and it is exported as it was written.

        `reading` may root or otherwise shape what is returned. The stored record stays as it is.
        """
        if reading:
            strict = replace(self._resolved(reading), skip_bad=False)
            first, *others = self.items(name, reading=strict, revision=revision)
            if others:
                raise UsageError(f"{name} splits into {len(others) + 1} trees, and one is needed")
            return first[1]
        with self._database.read() as connection:
            row = local.access.find(connection, name)
            body = local.revisions.body_of(connection, row, revision)
        return body.open()

    def items(
        self,
        which: Records | None = None,
        *,
        accepted_names: bool = False,
        reading: Reading | None = None,
        revision: int | None = None,
    ) -> Iterator[tuple[str, Network | System]]:
        """Names with their networks or systems, one at a time, for `write` or for a loop.

        Written as JSON, they have their tags, collections and provenance with them. With
        `accepted_names`, networks are also exported under those. `reading` is as for `get`.
        """
        reading = reading and self._resolved(reading)
        with self._database.read() as connection:
            which = Filter() if which is None else which
            for item in local.exporting.items(connection, which, revision, reading):
                if accepted_names and isinstance(subject := item[1], Network):
                    subject._graph = subject._accepted
                yield item

    def show(self, ref: Ref, *, revision: int | None = None) -> Record:
        if not isinstance(ref := ref_of(ref, "what is shown"), str):
            if revision is not None:
                raise UsageError("only a stored record has revisions")
            return local.describing.describe_unstored("", ref)
        with self._database.read() as connection:
            row = local.access.find(connection, ref)
            return local.describing.describe_revision(connection, row, revision)

    def count(self, where: Where = None) -> int:
        with self._database.read() as connection:
            selection = local.filter_sql.resolve(connection, as_filter(where))
            return local.filter_sql.count(connection, selection)

    def log(self, name: str | None = None, *, limit: int | None = None) -> list[LogEntry]:
        """The latest changes to the store or to one record, oldest first.

        The record may have been removed or renamed.
        """
        with self._database.read() as connection:
            id = None if name is None else local.access.find_even_trashed(connection, name)
            return local.history.entries(connection, id, limit)

    def duplicates(
        self, where: Where = None, *, by: Literal["topology", "system", "splits"] = "topology"
    ) -> list[list[str]]:
        """Groups of records with the same topology, the same system, or the same unrooted tree."""
        if by not in ("topology", "system", "splits"):
            raise UsageError(f"duplicates are by 'topology', 'system' or 'splits', not {by!r}")
        with self._database.read() as connection:
            selection = local.filter_sql.resolve(connection, as_filter(where))
            return local.duplicates.duplicates(connection, selection, by)

    # Curating

    def rename(self, name: str, new_name: str, *, dry_run: bool = False) -> None:
        with local.changing(self._database, "rename", dry_run=dry_run) as change:
            local.naming.rename(change, name, new_name)

    def rename_all(
        self, pattern: str, new: str, where: Where = None, *, dry_run: bool = False
    ) -> dict[str, str]:
        """Rename by a pattern, as from "genes/*" to "loci/*". Returns the new name of each."""
        with local.changing(self._database, "rename", dry_run=dry_run) as change:
            return local.renaming.rename_all(change, pattern, new, as_filter(where))

    def remove(self, which: Records, *, dry_run: bool = False) -> int:
        """Move records to the trash, and return how many."""
        with local.changing(self._database, "remove", dry_run=dry_run) as change:
            ids = dict(local.trash.chosen(change.connection, which))
            return local.trash.move_to_trash(change, ids)

    def tag(self, which: Records, values: Tags, *, dry_run: bool = False) -> int:
        """Set tags, or take off those whose value is None. Returns how many records changed."""
        with local.changing(self._database, "tag", dry_run=dry_run) as change:
            gone = [key for key, value in local.tags.checked(values).items() if value is None]
            local.filter_sql.warn_of_unknown_tags(change.connection, gone)
            found = local.trash.chosen(change.connection, which)
            return local.tags.set_tags(change, {id: values for _, id in found})

    def tag_from_sheet(
        self,
        path: str | os.PathLike[str] | Source,
        *,
        key: str | None = None,
        encoding: str | None = None,
        dry_run: bool = False,
    ) -> SheetReport:
        """Each column of a CSV, TSV or .xlsx sheet is a tag, but for `key`: the records' names."""
        with opened(path if isinstance(path, Source) else Path(path), encoding) as text:
            rows = sheet_tags(text, key)
        with local.changing(self._database, "tag", dry_run=dry_run) as change:
            return local.tags.apply_sheet(change, rows)

    def undo(self, id: int | None = None, *, dry_run: bool = False) -> Undone:
        """Take back the change with that `id` in the log, or the caller's last that still stands.

        It raises `ConflictError`, and changes nothing, where a later change would be overwritten.
        """
        with local.changing(self._database, "undo", dry_run=dry_run) as change:
            done = local.undo(change, id)
            return replace(done, id=None) if dry_run else done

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
        parameters = self.jobs._parameters.reconstruct(system, name, collection, *choices)
        return from_json(Reconstructed, self.jobs._run("reconstruct", parameters, limits, progress))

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
        parameters = self.jobs._parameters.sweep(table, cut_offs, fitting, tie)
        return [
            SweepStep(**own)
            for own in self.jobs._run("sweep", parameters, limits, progress)["steps"]
        ]

    def pool(
        self,
        where: Where,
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
            "pool", self.jobs._parameters.pool(where, name, min_support, union), limits, progress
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
        where: Where = None,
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

        asking = local.searches.NearestOptions(
            k, within, taxa, min_shared, metric, within_normalized, farthest
        )
        measure, earlier = metric_named(metric), self._indexes.views
        labels, queries = labelled(query)
        with self._database.read() as connection:
            if self._max_steps is not None and measure.takes_systems:
                sizes = (local.searches.most_blocks(connection, own) for own in queries)
                # To derive or reconstruct the queries.
                self._check_work(sum(3.0 * blocks**2 for blocks, roots in sizes if not roots))
            selection = local.filter_sql.resolve(connection, as_filter(where))
            with notices.once():
                asked = local.searches.questions(connection, queries, asking)
                view = self._indexes.view(connection, selection, measure, earlier)
                if self._max_steps is not None:
                    self._check_work(sum(view.index.steps(own.query) for own in asked))
                view.remarks.warn(connection, measure)
            answers = nearest_each(view.index, asked, progress)
            searches = [*zip(labels, asked, answers, strict=True)]
            return local.searches.neighbours(connection, measure, searches)

    def matrix(
        self,
        where: Where = None,
        against: Where = None,
        *,
        taxa: TaxaMode = "all",
        normalized: bool = False,
        metric: MetricName = "triplet",
        progress: Progress = silent,
    ) -> Matrix:
        """The distances between all the chosen networks, or from them to those `against`."""
        columns = None if against is None else as_filter(against)
        with self._database.read() as connection, notices.once():
            down, across, pairs = local.searches.all_pairs(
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
        parameters = self.jobs._parameters.consensus(
            where, name, ConsensusOptions(method, threshold, by, taxa, seed)
        )
        return from_json(Consensus, self.jobs._run("consensus", parameters, limits, progress))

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
        reference = ref_of(reference, "the reference")
        name = reference if isinstance(reference, str) else None
        subject = (
            self.get(reference) if isinstance(reference, str) else self.taxa.accepted(reference)
        )
        with notices.once():
            parameters = self.jobs._parameters.support(where, by, edge)
            task = local.analyses.loaded_support(self._database, parameters, subject, name)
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
            parameters = self.jobs._parameters.clusters(where, groups, metric, seed, save_tag)
            task, ids = local.analyses.loaded_clusters(self._database, parameters)
        found = task(progress)
        if save_tag:
            with local.changing(self._database, "tag") as change:
                local.analyses.tag_groups(change, save_tag, ids, found)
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
            parameters = self.jobs._parameters.outliers(where, by, metric, seed)
            task = local.analyses.loaded_outliers(self._database, parameters)
        return task(progress)

    def list(
        self, where: Where = None, *, limit: int | None = None, offset: int = 0
    ) -> list[Record]:
        """In order of ingest."""
        if not (0 <= (limit or 0) < 2**62 and 0 <= offset < 2**62):
            raise UsageError("--limit and --offset are counts")
        with self._database.read() as connection:
            selection = local.filter_sql.resolve(connection, as_filter(where))
            ids = local.filter_sql.selected_ids(connection, selection, limit, offset)
            return local.describing.describe(connection, ids)

    @cached_property
    def _indexes(self) -> "Indexes":
        from ..store.indexes.index_cache import Indexes

        return Indexes(self._database.location)

    def _resolved(self, reading: Reading | None) -> Reading:
        return local.references.resolved(self._database, reading)

    @contextmanager
    def _staged(
        self,
        files: Files,
        name: str | None,
        keep_names: bool,
        reading: Reading | None,
        progress: Progress,
    ) -> Iterator["Staged"]:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="arboreal-")))
            how = self._resolved(reading), keep_names
            found = gathered(files, name, keep_names, stack)
            yield local.staging.stage(found, *how, folder, threads(), progress)

    def _pair(
        self, first: Ref, second: Ref, metric: MetricName, effort: int
    ) -> tuple[Network | System, Network | System]:
        refs = ref_of(first, "first"), ref_of(second, "second")
        one_is_stored = any(isinstance(ref, str) for ref in refs)
        if self._max_steps is not None:
            with self._database.read() as connection:
                one, other = (local.searches.most_blocks(connection, ref) for ref in refs)
            roots = one[1] * other[1]
            steps = metric_named(metric).steps(3 * one[0], 3 * other[0], min(roots, 1), roots)
            self._check_work(effort * steps)

        def subject(ref: OwnRef, name: str) -> Network | System:
            if isinstance(ref, str):
                name, found = ref, self.get(ref)
            elif one_is_stored:
                with self._database.read() as connection:
                    synonyms = local.interning.load_synonyms(connection)
                    found = local.visitors.under_accepted_names(connection, ref, synonyms, name)
            else:
                found = ref
            metric_named(metric).check(found, name)
            return found

        return subject(refs[0], "the first"), subject(refs[1], "the second")

    def _check_work(self, steps: float) -> None:
        if self._max_steps is not None and steps > self._max_steps:
            raise TooMuchWorkError(
                f"this takes some {steps:.1g} steps, past the limit of {self._max_steps:.1g} for "
                "an answer at once; it must be a job"
            )
