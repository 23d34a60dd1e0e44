"""Queueing each kind of job."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from ..formats.options import Reading
from ..jobs.kinds import comparison, ingest
from ..options.comparing import DistanceOptions, MatrixOptions, NearestOptions
from ..options.convergence import ConvergenceOptions
from ..options.keywords import takes_options
from ..options.reconstructing import FamiliesOptions, ReconstructOptions, SweepOptions
from ..options.summarising import (
    ClustersOptions,
    ConsensusOptions,
    OutliersOptions,
    PoolOptions,
    SupportOptions,
)
from ..options.weights import WeightsOptions
from ..phylo.taxa import check_name
from ..results.computed import Job, JobLimits
from ..store import queue
from ..store.bundles import unpacked
from ..store.catalogue.filter import Tags, Where, each
from ..store.catalogue.references import resolved
from ..store.catalogue.tags import checked
from ..store.database import caller
from ..store.database.transactions import Database
from .arguments import Files, Ref, gathered, ref_of
from .job_parameters import JobParameters, check_tag_key


class Submitting:
    """The `submit_` methods of `store.jobs`."""

    def __init__(self, database: Database) -> None:
        self._database = database.origin or database  # a version has no queue of its own
        self._parameters = JobParameters(database)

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
        """Queue the work of `Store.ingest` for a daemon.

        The job holds a copy of the files, so they may be changed or deleted afterwards.

        Parameters
        ----------
        files, collection, name, reading, tags, keep_names
            The same as for `Store.ingest`.
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If `reading.root_like` names a record that does not exist.
        """
        with ExitStack() as stack:
            sources = gathered(files, name, keep_names, stack)
            if unpacked.is_bundle(sources):
                unpacked.check_options(collection, name, reading, tags)
            parameters: dict[str, Any] = {
                "files": [[source.name, source.stem] for source in sources],
                "collection": _collections(collection),
                "reading": resolved(self._database, reading).changed(),
                "tags": checked(tags or {}),
            }
            if keep_names:
                parameters["keep_names"] = True
            return self._submit("ingest", parameters, limits, ingest.pack_files(sources))

    def submit_derive(
        self, where: Where, into: str, reading: Reading, *, limits: JobLimits | None = None
    ) -> Job:
        """Queue the work of `Store.derive` for a daemon.

        The job holds a copy of any reference and taxon map, so those may change afterwards.

        Parameters
        ----------
        where, into, reading
            The same as for `Store.derive`.
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        return self._submit("derive", self._parameters.derive(where, into, reading), limits)

    @takes_options(ReconstructOptions)
    def submit_reconstruct(
        self, system: str, *, limits: JobLimits | None = None, **options: Any
    ) -> Job:
        """Queue the work of `Store.reconstruct` for a daemon.

        Parameters
        ----------
        system : str
            The name of a stored system, table of distances or network.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If there is no such record.
        """
        parameters = self._parameters.reconstruct(system, ReconstructOptions(**options))
        return self._submit("reconstruct", parameters, limits)

    @takes_options(FamiliesOptions)
    def submit_families(
        self,
        where: Where,
        name: str,
        reading: Reading | None = None,
        *,
        limits: JobLimits | None = None,
        **options: Any,
    ) -> Job:
        """Queue the work of `Store.reconstruct_families` for a daemon.

        Parameters
        ----------
        where : Filter, str, list of str or None
            The genes: a filter, the name of a collection, the names of records, or all.
        name : str
            The name of the new network. If the taxa fall into unrelated groups, their networks
            also get "/1", "/2" and so on.
        reading : Reading, optional
            Its `taxon_map` and `taxon_pattern` give the taxon of each label, once the families
            have been found. Its `unrelated_above` is a cut-off for all tables.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        parameters = self._parameters.families(where, name, reading, FamiliesOptions(**options))
        return self._submit("families", parameters, limits)

    @takes_options(SweepOptions)
    def submit_sweep(
        self,
        table: str,
        cut_offs: Sequence[float] | None = None,
        *,
        limits: JobLimits | None = None,
        **options: Any,
    ) -> Job:
        """Queue the work of `Store.sweep` for a daemon.

        Parameters
        ----------
        table : str
            The name of a stored table of distances.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If there is no such record.
        """
        parameters = self._parameters.sweep(table, SweepOptions(cut_offs=cut_offs, **options))
        return self._submit("sweep", parameters, limits)

    @takes_options(PoolOptions)
    def submit_pool(
        self, where: Where, name: str, *, limits: JobLimits | None = None, **options: Any
    ) -> Job:
        """Queue the work of `Store.pool` for a daemon.

        Parameters
        ----------
        where : Filter, str, list of str or None
            The networks: a filter, the name of a collection, the names of records, or all.
        name : str
            The name of the new system.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        parameters = self._parameters.pool(where, name, PoolOptions(**options))
        return self._submit("pool", parameters, limits)

    @takes_options(MatrixOptions)
    def submit_matrix(
        self,
        where: Where = None,
        against: Where = None,
        *,
        limits: JobLimits | None = None,
        **options: Any,
    ) -> Job:
        """Queue the work of `Store.matrix` for a daemon. `Jobs.matrix` fetches the result.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            The networks: a filter, the name of a collection, or names. Default: all networks.
        against : Filter, str or list of str, optional
            The columns. Default: the same networks as the rows.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        parameters = self._parameters.matrix(where, against, MatrixOptions(**options))
        return self._submit("matrix", parameters, limits)

    @takes_options(DistanceOptions)
    def submit_distance(
        self,
        first: Ref,
        second: Ref,
        *,
        explain: bool = False,
        limits: JobLimits | None = None,
        **options: Any,
    ) -> Job:
        """Queue the work of `Store.distance` for a daemon.

        Parameters
        ----------
        first, second : str, Network or System
            The name of a stored record, or an object that is not stored.
        explain : bool, default False
            Add the result of `Store.explain`.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.
        """
        chosen = DistanceOptions(**options)
        inputs, chunks = comparison.pack_inputs([ref_of(first, "first"), ref_of(second, "second")])
        parameters = {"inputs": inputs, "explain": explain, **asdict(chosen)}
        return self._submit("distance", parameters, limits, chunks)

    @takes_options(NearestOptions)
    def submit_nearest(
        self,
        query: Ref,
        k: int | None = None,
        *,
        where: Where = None,
        limits: JobLimits | None = None,
        **options: Any,
    ) -> Job:
        """Queue the work of `Store.nearest` for a daemon.

        Parameters
        ----------
        query : str, Network or System
            One query: the name of a stored record, or an object that is not stored.
        where : Filter, str or list of str, optional
            The networks: a filter, the name of a collection, or names. Default: all networks.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        chosen = NearestOptions(k=k, **options)
        inputs, chunks = comparison.pack_inputs([ref_of(query, "a query")])
        parameters = {
            "inputs": inputs,
            "where": self._parameters.where(where),
            "question": asdict(chosen),
        }
        return self._submit("nearest", parameters, limits, chunks)

    @takes_options(ConsensusOptions)
    def submit_consensus(
        self, where: Where, name: str, *, limits: JobLimits | None = None, **options: Any
    ) -> Job:
        """Queue the work of `Store.consensus` for a daemon.

        Parameters
        ----------
        where : Filter, str, list of str or None
            The networks: a filter, the name of a collection, the names of records, or all.
        name : str
            The name of the new record.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        parameters = self._parameters.consensus(where, name, ConsensusOptions(**options))
        return self._submit("consensus", parameters, limits)

    @takes_options(SupportOptions)
    def submit_support(
        self,
        reference: Ref,
        where: Where = None,
        *,
        limits: JobLimits | None = None,
        **options: Any,
    ) -> Job:
        """Queue the work of `Store.support` for a daemon.

        Parameters
        ----------
        reference : str or Network
            The name of a stored network, or a network that is not stored.
        where : Filter, str or list of str, optional
            The networks: a filter, the name of a collection, or names. Default: all networks.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        inputs, chunks = comparison.pack_inputs([ref_of(reference, "the reference")])
        parameters = self._parameters.with_options(where, SupportOptions(**options))
        return self._submit("support", {"inputs": inputs, **parameters}, limits, chunks)

    @takes_options(ClustersOptions)
    def submit_clusters(
        self,
        where: Where = None,
        groups: int | None = None,
        *,
        limits: JobLimits | None = None,
        **options: Any,
    ) -> Job:
        """Queue the work of `Store.clusters` for a daemon.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            The networks: a filter, the name of a collection, or names. Default: all networks.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        chosen = ClustersOptions(groups=groups, **options)
        check_tag_key(chosen.save_tag)
        return self._submit("clusters", self._parameters.with_options(where, chosen), limits)

    @takes_options(OutliersOptions)
    def submit_outliers(
        self, where: Where = None, *, limits: JobLimits | None = None, **options: Any
    ) -> Job:
        """Queue the work of `Store.outliers` for a daemon.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            The networks: a filter, the name of a collection, or names. Default: all networks.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        chosen = OutliersOptions(**options)
        check_tag_key(chosen.save_tag)
        return self._submit("outliers", self._parameters.with_options(where, chosen), limits)

    @takes_options(ConvergenceOptions)
    def submit_convergence(
        self, where: Where = None, *, limits: JobLimits | None = None, **options: Any
    ) -> Job:
        """Queue the work of `Store.convergence` for a daemon.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            The trees: a filter, the name of a collection, or names. Default: all networks.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        chosen = ConvergenceOptions(**options)
        check_tag_key(chosen.by)
        return self._submit("convergence", self._parameters.with_options(where, chosen), limits)

    @takes_options(WeightsOptions)
    def submit_weights(
        self, where: Where = None, *, limits: JobLimits | None = None, **options: Any
    ) -> Job:
        """Queue the work of `Store.weights` for a daemon. The job holds a copy of the groups.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            The trees: a filter, the name of a collection, or names. Default: all networks.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.

        Returns
        -------
        Job
            The queued job.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        chosen = WeightsOptions(**options)
        check_tag_key(chosen.along, chosen.by, chosen.save_tag)
        return self._submit("weights", self._parameters.with_options(where, chosen), limits)

    def _submit(
        self,
        kind: str,
        parameters: dict[str, Any],
        limits: JobLimits | None,
        chunks: Iterable[bytes] = (),
    ) -> Job:
        """`chunks` are the bytes that the job carries, such as files or a network."""
        parameters = self._parameters.marked(kind, parameters)
        request = caller.request.get()
        if request and request.job_id:  # an earlier attempt at this request has queued the job
            with self._database.read() as connection:
                return queue.get(connection, request.job_id)
        with self._database.write(create=kind == "ingest") as connection:
            id = queue.submit(connection, kind, parameters, limits or JobLimits())
            queue.put_chunks(connection, id, chunks)
            if request:
                request.job_id = id
            return queue.get(connection, id)


def _collections(given: str | Sequence[str] | None) -> str | list[str] | None:
    names = [check_name(name) for name in each(given)]
    if len(names) == 1:
        return names[0]
    return names or None
