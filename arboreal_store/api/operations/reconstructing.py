"""The methods of `Store` that go from triplets or distances to networks, and back."""

from collections.abc import Sequence
from typing import Any

from ...formats.options import Reading
from ...options.keywords import takes_options
from ...options.reconstructing import FamiliesOptions, ReconstructOptions, SweepOptions
from ...options.summarising import PoolOptions
from ...phylo.fit.sweep import SweepStep
from ...progress import Progress, silent
from ...results.catalogue import Record
from ...results.computed import JobLimits, Reconstructed
from ...serialization import from_json
from ...store.catalogue.filter import Where
from .browsing import Browsing


class Reconstructing(Browsing):
    @takes_options(ReconstructOptions)
    def reconstruct(
        self,
        system: str,
        *,
        limits: JobLimits | None = None,
        progress: Progress = silent,
        **options: Any,
    ) -> Reconstructed:
        """Find the network for stored triplets and duets or distances, and store that network.

        This runs as a job, and waits for it.

        Parameters
        ----------
        system : str
            The name of a stored system, table of distances or network.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Reconstructed
            The name of the stored network. If no network exists, the result has the reason and a
            few taxa that show it.

        Raises
        ------
        NotFoundError
            If there is no such record.
        ConflictError
            If another record already has the `name`.
        JobError
            If the job fails or passes a limit.

        References
        ----------
        K. T. Huber and K. St. John, *Efficient Reconstruction of Arboreal Networks*.

        Examples
        --------
        >>> store = arb.Store("reconstruct.db")
        >>> ingested = store.ingest("examples/distances.csv")
        >>> result = store.reconstruct("distances")
        >>> store.show(result.network).roots
        2
        """
        parameters = self.jobs._parameters.reconstruct(system, ReconstructOptions(**options))
        result = self.jobs._run("reconstruct", parameters, limits, progress)
        return from_json(Reconstructed, result)

    @takes_options(FamiliesOptions)
    def reconstruct_families(
        self,
        where: Where,
        name: str,
        reading: Reading | None = None,
        *,
        limits: JobLimits | None = None,
        progress: Progress = silent,
        **options: Any,
    ) -> Reconstructed:
        """Reconstruct one network from a stored tree or table for each gene, and store it.

        The method is that of `fit_families`. This runs as a job, and waits for it.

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
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Reconstructed
            The stored network. Its `fit` has the families behind each root and hybrid.

        Raises
        ------
        UsageError
            If `reading` has any other option.
        JobError
            If a gene is neither a tree nor a table, or the job fails or passes a limit.
        """
        parameters = self.jobs._parameters.families(
            where, name, reading, FamiliesOptions(**options)
        )
        return from_json(Reconstructed, self.jobs._run("families", parameters, limits, progress))

    @takes_options(SweepOptions)
    def sweep(
        self,
        table: str,
        cut_offs: Sequence[float] | None = None,
        *,
        limits: JobLimits | None = None,
        progress: Progress = silent,
        **options: Any,
    ) -> list[SweepStep]:
        """Fit a stored table of distances under several cut-offs, to compare the fits.

        This runs as a job, and waits for it. No network is stored.

        Parameters
        ----------
        table : str
            The name of a stored table of distances.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        list of SweepStep
            The fit under each cut-off. `draw_sweep` draws them.

        Raises
        ------
        UsageError
            If the record is not a table of distances.
        JobError
            If the job fails or passes a limit.
        """
        parameters = self.jobs._parameters.sweep(table, SweepOptions(cut_offs=cut_offs, **options))
        result = self.jobs._run("sweep", parameters, limits, progress)
        return from_json(list[SweepStep], result["steps"])

    @takes_options(PoolOptions)
    def pool(
        self,
        where: Where,
        name: str,
        *,
        limits: JobLimits | None = None,
        progress: Progress = silent,
        **options: Any,
    ) -> Record:
        """Store the triplets and duets of many networks as one weighted system.

        The weight of a triplet or duet is the share of the networks that have it, among the
        networks that have its taxa. This runs as a job, and waits for it.

        Parameters
        ----------
        where : Filter, str, list of str or None
            The networks: a filter, the name of a collection, the names of records, or all.
        name : str
            The name of the new system.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Record
            The description of the new system.

        Raises
        ------
        JobError
            If the job fails or passes a limit.
        """
        parameters = self.jobs._parameters.pool(where, name, PoolOptions(**options))
        return from_json(Record, self.jobs._run("pool", parameters, limits, progress))
