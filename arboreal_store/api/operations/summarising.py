"""The methods of `Store` that summarise a whole collection."""

from typing import Any

from ... import notices
from ...analysis.clusters import Clustering
from ...analysis.consensus import Consensus
from ...analysis.convergence import Convergence
from ...analysis.outliers import Outlier
from ...analysis.support import Support
from ...analysis.weights import Weights
from ...options.convergence import ConvergenceOptions
from ...options.keywords import takes_options
from ...options.summarising import (
    ClustersOptions,
    ConsensusOptions,
    OutliersOptions,
    SupportOptions,
)
from ...options.weights import WeightsOptions
from ...progress import Progress, silent
from ...results.computed import JobLimits
from ...serialization import from_json
from ...store.catalogue.filter import Where, as_filter
from ..arguments import Ref, ref_of
from .base import local
from .browsing import Browsing


class Summarising(Browsing):
    @takes_options(ConsensusOptions)
    def consensus(
        self,
        where: Where,
        name: str,
        *,
        limits: JobLimits | None = None,
        progress: Progress = silent,
        **options: Any,
    ) -> Consensus:
        """Store the tree or network that many networks agree on.

        Its branches get their frequencies and their mean lengths. A consensus of time trees is
        dated instead. This runs as a job, and waits for it.

        Parameters
        ----------
        where : Filter, str, list of str or None
            The networks: a filter, the name of a collection, the names of records, or all.
        name : str
            The name of the new record.
        **options
        limits : JobLimits, optional
            Limits on the time and the memory of the job.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Consensus
            The consensus in Newick, and the frequency of each of its clades.

        Raises
        ------
        JobError
            If the networks differ in their taxa and the method needs equal ones, or if the job
            passes a limit.

        Examples
        --------
        >>> store = arb.Store("consensus.db")
        >>> for number, text in enumerate(["((a,b),c);", "((a,b),c);", "((a,c),b);"]):
        ...     record = store.add(f"gene{number}", arb.parse(text), "genes")
        >>> store.consensus("genes", "majority").newick
        '((a,b)0.666667,c);'
        """
        parameters = self.jobs._parameters.consensus(where, name, ConsensusOptions(**options))
        return from_json(Consensus, self.jobs._run("consensus", parameters, limits, progress))

    @takes_options(SupportOptions)
    def support(
        self, reference: Ref, where: Where = None, *, progress: Progress = silent, **options: Any
    ) -> list[Support]:
        """Count how many records have each inner branch of a reference, and each alternative.

        For a binary reference tree, the counts are those behind IQ-TREE's gene concordance
        factors. A stored reference does not count for itself.

        Parameters
        ----------
        reference : str or Network
            The name of a stored network, or a network that is not stored.
        where : Filter, str or list of str, optional
            The records to count: a filter, a collection, or names. Default: all records.
        **options
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        list of Support
            A row for each inner branch of a tree, or for each clade and hybrid of a network.
            `with_supports` writes the shares onto the reference.

        Raises
        ------
        NotFoundError
            If no record matches, or the reference has no branch for `edge`.
        UsageError
            If the reference is a system.

        Examples
        --------
        >>> store = arb.Store("support.db")
        >>> for number, text in enumerate(["((a,b),c);", "((a,b),c);", "((a,c),b);"]):
        ...     record = store.add(f"gene{number}", arb.parse(text), "genes")
        >>> (row,) = store.support(arb.parse("((a,b),c);"), "genes")
        >>> row.taxa, row.concordant, row.decisive
        (['a', 'b'], 2, 3)
        """
        chosen = SupportOptions(**options)
        database = self._source(where)
        reference = local.references.member_or_object(database, ref_of(reference, "the reference"))
        if isinstance(reference, str):
            name, network = reference, local.references.named_body(database, reference).open()
        else:
            name, network = None, local.Taxa(database).accepted(reference)
        with notices.once():
            compute = local.analyses.load_support(database, as_filter(where), chosen, network, name)
        return compute(progress)

    @takes_options(ClustersOptions)
    def clusters(
        self,
        where: Where = None,
        groups: int | None = None,
        *,
        progress: Progress = silent,
        **options: Any,
    ) -> Clustering:
        """Divide networks into groups of similar ones, or find that they form one cloud.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            The networks: a filter, the name of a collection, or names. Default: all networks.
        **options
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Clustering
            The groups, and each record's group and place on a map. `draw_clusters` draws the map.

        Raises
        ------
        NotFoundError
            If no network matches.
        """
        chosen = ClustersOptions(groups=groups, **options)
        local.job_parameters.check_tag_key(chosen.save_tag)
        database = self._source(where, save_tag=chosen.save_tag)
        with notices.once():
            compute, ids = local.analyses.load_clusters(database, as_filter(where), chosen)
        clustering = compute(progress)
        if chosen.save_tag:
            with local.changing(self._database, "tag") as change:
                local.analyses.tag_groups(change, chosen.save_tag, ids, clustering)
        return clustering

    @takes_options(OutliersOptions)
    def outliers(
        self, where: Where = None, *, progress: Progress = silent, **options: Any
    ) -> list[Outlier]:
        """Rank the records that disagree most with the rest, or the taxa that wander most.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            The networks: a filter, the name of a collection, or names. Default: all networks.
        **options
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        list of Outlier
            Every record or taxon, with the most deviant first.

        Raises
        ------
        NotFoundError
            If no network matches.
        """
        chosen = OutliersOptions(**options)
        local.job_parameters.check_tag_key(chosen.save_tag)
        database = self._source(where, save_tag=chosen.save_tag)
        with notices.once():
            compute, ids = local.analyses.load_outliers(database, as_filter(where), chosen)
        rows = compute(progress)
        if chosen.save_tag:
            with local.changing(self._database, "tag") as change:
                local.analyses.tag_scores(change, chosen.save_tag, ids, rows)
        return rows

    @takes_options(ConvergenceOptions)
    def convergence(
        self, where: Where = None, *, progress: Progress = silent, **options: Any
    ) -> Convergence:
        """Check whether the runs of a Bayesian analysis agree on the topology, and are long enough.

        The trees of each run are taken in the order in which they were stored. A single run is
        compared with itself, half against half. Rooted trees are compared by their clades.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            The trees: a filter, the name of a collection, or names. Default: all networks.
        **options
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Convergence
            The verdict, the ASDSF and each run's effective sample size. `draw_convergence` draws
            them.

        Raises
        ------
        NotFoundError
            If no network matches, or none has the tag.
        InputError
            If the records are not all trees, if they differ in their taxa or their weights, or if
            a run has fewer than 10 trees after the burn-in.
        LimitError
            If there are more than 100 runs.

        Examples
        --------
        >>> store = arb.Store("convergence.db")
        >>> runs = store.ingest(["examples/run1.trees", "examples/run2.trees"], "posterior")
        >>> result = store.convergence("posterior", burnin="10%")
        >>> result.converged, [run.name for run in result.runs]
        (True, ['run1', 'run2'])
        """
        from ...jobs.kinds import convergence  # which a daemon's client need not load

        chosen = ConvergenceOptions(**options)
        local.job_parameters.check_tag_key(chosen.by)
        with notices.once():
            compute = convergence.load(self._source(where), as_filter(where), chosen)
        return compute(progress)

    @takes_options(WeightsOptions)
    def weights(
        self, where: Where = None, *, progress: Progress = silent, **options: Any
    ) -> Weights:
        """Weigh the topologies of four to six groups of samples in each tree, as Twisst does.

        A pick takes one sample from each group. The weight of an unrooted topology is the share of
        all picks that show it. Networks with hybrids are left out, with a warning.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            The trees: a filter, the name of a collection, or names. Default: all networks.
        **options
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Weights
            The topologies, their mean weights, and a row for each record. `draw_weights` draws
            them.

        Raises
        ------
        UsageError
            If there are fewer than four groups, or more than six.
        NotFoundError
            If no network matches, or none has a number in the tag `along`.
        InputError
            If no tree has a sample of every group.
        LimitError
            If there are more than 20 million weights, or more than a million to save as tags.

        Examples
        --------
        >>> store = arb.Store("weights.db")
        >>> record = store.add("window", arb.parse("(((a1,b1),(a2,c1)),d1);"))
        >>> result = store.weights(groups={"a*": "A", "b1": "B", "c1": "C", "d1": "D"})
        >>> dict(zip(result.topologies, result.mean))
        {'((A,B),C,D);': 0.5, '((A,C),B,D);': 0.5, '((B,C),A,D);': 0.0}
        """
        from ...jobs.kinds import weights  # which a daemon's client need not load

        chosen = WeightsOptions(**options)
        local.job_parameters.check_tag_key(chosen.along, chosen.by, chosen.save_tag)
        database = self._source(where, save_tag=chosen.save_tag)
        with notices.once():
            compute, ids = weights.load(database, as_filter(where), chosen)
        result = compute(progress)
        if chosen.save_tag:
            with local.changing(self._database, "tag") as change:
                weights.save_tags(change, chosen.save_tag, ids, result)
        return result
