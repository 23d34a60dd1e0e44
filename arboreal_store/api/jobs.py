"""Submitting jobs, and following them."""

import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from typing import Any, Literal

from .. import notices
from ..analysis.consensus import ConsensusOptions, Method
from ..analysis.sample import By
from ..errors import UsageError
from ..formats.options import Reading
from ..jobs.kinds import comparison, ingest
from ..jobs.runtime.foreground import run_now
from ..phylo.fit.best_fit import Fitting
from ..phylo.metrics import MetricName, metric_named
from ..phylo.metrics.distance import TaxaMode, is_shared
from ..phylo.taxa import check_name
from ..progress import Progress, silent
from ..results.computed import Job, JobLimits, result_of
from ..store import queue
from ..store.catalogue.filter import Tags, Where, each
from ..store.catalogue.tags import checked
from ..store.database import caller
from ..store.database.transactions import Database
from ..store.loading.searches import NearestOptions
from ..store.records.references import resolved
from .arguments import Files, Ref, gathered, ref_of
from .job_parameters import JobParameters
from .matrix import Matrix


def poll_seconds(waited: float) -> float:
    """Longer as the wait goes on, so that many who wait do not keep a daemon busy."""
    return min(1.0, max(0.1, waited / 20))


def _collections(given: str | Sequence[str] | None) -> str | list[str] | None:
    names = [check_name(name) for name in each(given)]
    return names[0] if len(names) == 1 else names or None


class Jobs:
    """`store.jobs`. Each `submit_` method queues what its `Store` method does at once."""

    def __init__(self, database: Database) -> None:
        self._database, self._parameters = database, JobParameters(database)

    def get(self, id: int) -> Job:
        with self._database.read() as connection:
            return queue.get(connection, id)

    def counts(self) -> dict[str, int]:
        """How many jobs are in each state."""
        with self._database.read() as connection:
            return queue.counts(connection)

    def daemons(self) -> list[str]:
        """Those that are alive, as host:process."""
        with self._database.read() as connection:
            return queue.daemons(connection)

    def wait(self, id: int, timeout: float | None = None, *, progress: Progress = silent) -> Job:
        """The job once it has ended, or as it is after `timeout` seconds."""
        started = time.monotonic()
        if request := caller.request.get():
            request.following(id)
        while not (job := self.get(id)).ended:
            if timeout is not None and time.monotonic() - started >= timeout:
                break
            progress(job.step if job.state == "running" else "queued", job.progress)
            time.sleep(poll_seconds(time.monotonic() - started))
        return job

    def cancel(self, id: int) -> Job:
        """Its worker stops computing at its next heartbeat, and can store nothing from now on."""
        with self._database.write() as connection:
            queue.cancel(connection, id)
            return queue.get(connection, id)

    def retry(self, id: int, limits: JobLimits | None = None) -> Job:
        """Queue a failed or cancelled job again, with other limits if given."""
        with self._database.write() as connection:
            queue.retry(connection, id, limits)
            return queue.get(connection, id)

    def discard(self, id: int) -> Job:
        """Free the room that an ended job's matrix, or its files, take. Its record stays."""
        with self._database.write() as connection:
            queue.discard(connection, id)
            return queue.get(connection, id)

    def matrix(self, id: int) -> Matrix:
        """The result of a matrix job."""
        job = self.get(id)
        result = result_of(job)
        if job.kind != "matrix":
            raise UsageError(f"job {id} is of the kind {job.kind}, and has no matrix")
        with self._database.read() as connection:
            next(queue.get_chunks(connection, id))  # raises now if it was discarded
        bands = partial(comparison.stored_bands, self._database, job)
        return Matrix(result["rows"], result["columns"], bands)

    def submit_reconstruct(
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
    ) -> Job:
        choices = best_fit, partial, unrelated_above, tie
        return self._submit(
            "reconstruct", self._parameters.reconstruct(system, name, collection, *choices), limits
        )

    def submit_sweep(
        self,
        table: str,
        cut_offs: Sequence[float] | None = None,
        *,
        fitting: Fitting | None = None,
        tie: float | None = None,
        limits: JobLimits | None = None,
    ) -> Job:
        return self._submit("sweep", self._parameters.sweep(table, cut_offs, fitting, tie), limits)

    def submit_pool(
        self,
        where: Where,
        name: str,
        *,
        min_support: float = 0,
        union: bool = False,
        limits: JobLimits | None = None,
    ) -> Job:
        return self._submit("pool", self._parameters.pool(where, name, min_support, union), limits)

    def submit_ingest(
        self,
        files: Files,
        collection: str | Sequence[str] | None = None,
        *,
        name: str | None = None,
        reading: Reading | None = None,
        tags: Tags | None = None,
        keep_names: bool = False,
        limits: JobLimits | None = None,
    ) -> Job:
        """The job carries the files' bytes, so they may change or go afterwards."""
        with ExitStack() as stack:
            found = gathered(files, name, keep_names, stack)
            parameters = {
                "files": [[source.name, source.stem] for source in found],
                "collection": _collections(collection),
                "reading": resolved(self._database, reading).changed(),
                "tags": checked(tags or {}),
            } | ({"keep_names": True} if keep_names else {})
            return self._submit("ingest", parameters, limits, ingest.carried_files(found))

    def submit_derive(
        self,
        where: Where,
        into: str,
        reading: Reading,
        *,
        limits: JobLimits | None = None,
    ) -> Job:
        """The job carries the reference and the map, so they may change or go afterwards."""
        return self._submit("derive", self._parameters.derive(where, into, reading), limits)

    def submit_matrix(
        self,
        where: Where = None,
        against: Where = None,
        *,
        taxa: TaxaMode = "all",
        normalized: bool = False,
        metric: MetricName = "triplet",
        limits: JobLimits | None = None,
    ) -> Job:
        is_shared(taxa)
        parameters: dict[str, Any] = {"taxa": taxa, "normalized": normalized}
        parameters["metric"] = metric_named(metric).name
        parameters["where"] = self._parameters.where(where)
        parameters["against"] = None if against is None else self._parameters.where(against)
        return self._submit("matrix", parameters, limits)

    def submit_distance(
        self,
        first: Ref,
        second: Ref,
        *,
        taxa: TaxaMode = "all",
        explain: bool = False,
        metric: MetricName = "triplet",
        limits: JobLimits | None = None,
    ) -> Job:
        is_shared(taxa)
        inputs, chunks = comparison.carried_refs([ref_of(first, "first"), ref_of(second, "second")])
        parameters: dict[str, Any] = {"inputs": inputs, "taxa": taxa, "explain": explain}
        parameters["metric"] = metric_named(metric).name
        return self._submit("distance", parameters, limits, chunks)

    def submit_nearest(
        self,
        query: Ref,
        k: int | None = None,
        *,
        where: Where = None,
        within: int | None = None,
        taxa: TaxaMode = "all",
        min_shared: int | None = None,
        metric: MetricName = "triplet",
        within_normalized: float | None = None,
        farthest: bool = False,
        limits: JobLimits | None = None,
    ) -> Job:
        inputs, chunks = comparison.carried_refs([ref_of(query, "a query")])
        question = asdict(
            NearestOptions(k, within, taxa, min_shared, metric, within_normalized, farthest)
        )
        parameters = {
            "inputs": inputs,
            "where": self._parameters.where(where),
            "question": question,
        }
        return self._submit("nearest", parameters, limits, chunks)

    def submit_consensus(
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
    ) -> Job:
        agreeing = ConsensusOptions(method, threshold, by, taxa, seed)
        return self._submit("consensus", self._parameters.consensus(where, name, agreeing), limits)

    def submit_support(
        self,
        reference: Ref,
        where: Where = None,
        *,
        by: By | None = None,
        edge: str | Sequence[str] | None = None,
        limits: JobLimits | None = None,
    ) -> Job:
        inputs, chunks = comparison.carried_refs([ref_of(reference, "the reference")])
        parameters = {"inputs": inputs} | self._parameters.support(where, by, edge)
        return self._submit("support", parameters, limits, chunks)

    def submit_clusters(
        self,
        where: Where = None,
        groups: int | None = None,
        *,
        metric: MetricName | None = None,
        seed: int = 0,
        save_tag: str | None = None,
        limits: JobLimits | None = None,
    ) -> Job:
        return self._submit(
            "clusters", self._parameters.clusters(where, groups, metric, seed, save_tag), limits
        )

    def submit_outliers(
        self,
        where: Where = None,
        *,
        by: Literal["record", "taxon"] = "record",
        metric: Literal["triplet", "quartet"] | None = None,
        seed: int = 0,
        limits: JobLimits | None = None,
    ) -> Job:
        return self._submit("outliers", self._parameters.outliers(where, by, metric, seed), limits)

    def list(
        self, state: str | None = None, *, limit: int | None = None, offset: int = 0
    ) -> list[Job]:
        with self._database.read() as connection:
            return queue.listing(connection, state, limit, offset)

    def _submit(
        self,
        kind: str,
        parameters: dict[str, Any],
        limits: JobLimits | None,
        chunks: Iterable[bytes] = (),
    ) -> Job:
        request = caller.request.get()
        if request and request.job_id:  # an earlier attempt at it got so far
            return self.get(request.job_id)
        with self._database.write(create=kind == "ingest") as connection:
            id = queue.submit(connection, kind, parameters, limits or JobLimits())
            queue.put_chunks(connection, id, chunks)
            if request:
                request.job_id = id
            return queue.get(connection, id)

    def _run(
        self, kind: str, parameters: dict[str, Any], limits: JobLimits | None, progress: Progress
    ) -> dict[str, Any]:
        """For a daemon's client, it is the daemon's workers that run it."""
        if caller.request.get():
            id = self._submit(kind, parameters, limits).id
        else:
            id = run_now(self._database, kind, parameters, limits, progress)
        result = result_of(self.wait(id, progress=progress))  # a daemon may have taken it over
        for warning in result.pop("warnings", ()):
            notices.warn(warning)
        return result
