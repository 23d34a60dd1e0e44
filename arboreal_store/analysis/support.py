"""How many networks of a collection have each edge, cluster or hybrid of a reference."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from .. import notices
from ..errors import NotFoundError, UsageError
from ..options.summarising import SupportOptions
from ..phylo.arrays import Ints, bit_positions
from ..phylo.fit.objective import tidy
from ..phylo.model.network import Network, cluster_bits, network_of
from ..phylo.taxa import spelled_set, taxon_key
from ..progress import Progress
from .listing import listed_on_demand
from .reference_edges import (
    CONCORDANT,
    OTHER,
    UNDECIDED,
    VERDICTS,
    ReferenceEdges,
    verdict_batches,
    verdict_weights,
)
from .sample import Graphs, NetworkSet
from .transfer import check_trees, transfer_expectations

Kind = Literal["split", "cluster", "hybrid"]

_VERDICTS_AS_LISTED = "concordant", "first_alternative", "second_alternative", "other", "undecided"


@listed_on_demand("taxa", "alternatives")
@dataclass(frozen=True)
class Support:
    """The support for one branch of a reference, as `Store.support` gives it.

    The counts are sums of the records' weights, so they need not be whole numbers.

    Attributes
    ----------
    kind : {"split", "cluster", "hybrid"}
        What was counted: a split, which ignores the root; a clade ("cluster"); or the clade below
        a hybrid.
    taxa : list of str
        The taxa of the clade. For a split, these are the taxa of its smaller side.
    decisive : float
        The number of records that have enough taxa to test the branch.
    concordant : float
        The number of decisive records that have the branch.
    concordance : float or None
        `concordant` divided by `decisive`, from 0 to 1. It is None if no record is decisive.
    first_alternative, second_alternative : float or None
        The number of records that have each of the two other resolutions of the branch. These are
        None unless exactly three branches meet at each end of the branch.
    alternatives : list of list of str
        The taxa that each of the two other resolutions groups together, given as in `taxa`.
    records : dict of str to list of str, or None
        If you asked for one branch with `edge`, the names of the records under each of the keys
        "concordant", "first_alternative", "second_alternative", "other" and "undecided".
    transfer : float or None
        If you asked for it with `transfer`, the transfer bootstrap expectation, from 0 to 1. It
        ignores the root. It is None if no decisive record has two taxa on each side of the branch.
    q1, q2, q3 : float or None
        If you asked for them with `quartets`, the shares of the quartets around the branch that
        agree with it, with its first alternative and with its second. They are None if the branch
        has no alternatives, or if no quartet decides.
    local_posterior : float or None
        The local posterior probability of the branch under the coalescent, from 0 to 1.
    effective_genes : float or None
        The number of genes that the shares are worth. Weighing the quartets makes it smaller.
    score : float or None
        With `quartets`, the number of the records' quartets that the whole reference has. This and
        the next two are the same in every row.
    score_share : float or None
        `score` as a share of all the quartets that the records resolve, from 0 to 1.
    weighted_score : float or None
        The weight of the quartets that `score` counts, if they were weighed.

    References
    ----------
    Lemoine, F. and others (2018). Renewing Felsenstein's phylogenetic bootstrap in the era of big
    data. *Nature*, 556, 452-456.

    Minh, B. Q., Hahn, M. W. and Lanfear, R. (2020). New methods to calculate concordance factors
    for phylogenomic datasets. *Molecular Biology and Evolution*, 37, 2727-2733.
    """

    kind: Literal["split", "cluster", "hybrid"]
    taxa: list[str]
    decisive: float
    concordant: float
    concordance: float | None
    first_alternative: float | None = None
    second_alternative: float | None = None
    alternatives: list[list[str]] = field(default_factory=list, repr=False)
    records: dict[str, list[str]] | None = field(default=None, repr=False)
    transfer: float | None = None
    q1: float | None = None
    q2: float | None = None
    q3: float | None = None
    local_posterior: float | None = None
    effective_genes: float | None = None
    score: float | None = None
    score_share: float | None = None
    weighted_score: float | None = None


def support(
    sample: NetworkSet,
    graphs: Graphs,
    reference: Network,
    options: SupportOptions,
    progress: Progress,
) -> list[Support]:
    """Count the support for every edge, or only for the one that the options name."""
    edge = options.edge
    if options.transfer:
        check_trees(sample, reference)
    if options.quartets and reference.hybrids:
        raise UsageError("--quartets is defined only for trees, and the reference has hybrids")
    _warn_of_unshared_taxa(sample, reference)
    wanted_keys = None if edge is None else {taxon_key(label) for label in edge}
    edges = ReferenceEdges(reference, rooted=sample.rooted)
    rows = _edge_rows(sample, edges, wanted_keys, progress, transfer=options.transfer)
    if options.quartets and rows:
        from .quartet_evidence import QuartetEvidence

        # Unlike a search, a count weighs nothing unless it is asked to.
        weigh = options.weigh or ("support" if options.support_scale else "none")
        evidence = QuartetEvidence.of(sample, graphs, weigh, options.support_scale, progress)
        totals, quartet_verdicts = evidence.judge(edges, progress)
        for place, verdict in enumerate(quartet_verdicts):
            # Through `vars`, runs of taxa are not listed in full.
            fields: dict[str, Any] = vars(rows[place]) | totals
            rows[place] = Support(**fields | (verdict.fields() if verdict else {}))
    for taxa, verdicts in _hybrid_verdicts(sample, graphs, reference, wanted_keys):
        weights = np.bincount(verdicts, sample.weights, len(VERDICTS)).tolist()
        records = None if edge is None else _names_by_verdict(sample, verdicts)
        rows.append(_row("hybrid", taxa, [], weights, records))
    if edge is not None and not rows:
        raise NotFoundError(
            f"no internal branch of the reference has exactly {spelled_set(edge)} on one side"
        )
    return rows


def _edge_rows(
    sample: NetworkSet,
    edges: ReferenceEdges,
    wanted_keys: set[str] | None,
    progress: Progress,
    *,
    transfer: bool,
) -> list[Support]:
    records = None
    if wanted_keys is not None:
        has_all_taxa = wanted_keys <= set(edges.reference._keys)
        edges.keep_only(sorted(wanted_keys) if has_all_taxa else [])
        if len(edges):
            batches = [verdicts[:, 0] for _, verdicts in verdict_batches(sample, edges, progress)]
            records = _names_by_verdict(sample, np.concatenate(batches))

    resolutions = edges.listed_resolutions()
    all_weights = verdict_weights(sample, edges, progress).tolist()
    kind: Kind = "cluster" if sample.rooted else "split"
    transfers = transfer_expectations(sample, edges, progress) if transfer else [None] * len(edges)
    rows = []
    for of_edge, weights, expectation in zip(resolutions, all_weights, transfers, strict=True):
        taxa, alternatives = of_edge
        rows.append(_row(kind, taxa, alternatives, weights, records, expectation))
    return rows


def _row(
    kind: Kind,
    taxa: list[str],
    alternatives: list[list[str]],
    weights: list[float],
    records: dict[str, list[str]] | None,
    transfer: float | None = None,
) -> Support:
    _, other, concordant, first, second = weights
    decisive = other + concordant + first + second
    shown_decisive = _tidy_count(decisive)
    shown_concordant = _tidy_count(concordant)
    if shown_decisive == shown_concordant and concordant < decisive:
        # Rounding must not turn "nearly all" into "all".
        shown_decisive = decisive
        shown_concordant = concordant
    return Support(
        kind=kind,
        taxa=taxa,
        decisive=shown_decisive,
        concordant=shown_concordant,
        concordance=concordant / decisive if decisive else None,
        first_alternative=_tidy_count(first) if alternatives else None,
        second_alternative=_tidy_count(second) if alternatives else None,
        alternatives=alternatives,
        records=records,
        transfer=transfer,
    )


def _tidy_count(weight: float) -> float:
    """Round away the noise of adding weights, but never round a small weight to 0."""
    if weight == 0:
        return 0
    return tidy(weight) or float(f"{weight:.6g}")


def _names_by_verdict(sample: NetworkSet, verdicts: Ints) -> dict[str, list[str]]:
    return {
        verdict: sample.select(np.flatnonzero(verdicts == VERDICTS.index(verdict))).names
        for verdict in _VERDICTS_AS_LISTED
    }


def _hybrid_verdicts(
    sample: NetworkSet, graphs: Graphs, reference: Network, wanted_keys: set[str] | None
) -> Iterator[tuple[list[str], Ints]]:
    """Yield each clade below a hybrid of the reference, with the verdict of each member on it.

    Sets of taxa are held as bits, one for each leaf of the reference.
    """
    if not reference.hybrids:
        return
    bit_of = {key: 1 << leaf for leaf, key in enumerate(reference._keys)}
    below = cluster_bits(reference)
    clades = list(dict.fromkeys(below[hybrid] for hybrid in reference.hybrids))
    if wanted_keys is not None:
        has_all_taxa = wanted_keys <= bit_of.keys()
        wanted = sum(bit_of[key] for key in wanted_keys) if has_all_taxa else 0
        clades = [clade for clade in clades if clade == wanted]
    if not clades:
        return

    verdicts = np.full((len(clades), len(sample)), UNDECIDED, np.int64)
    for member, graph in enumerate(graphs):
        network = network_of(graph)
        shared_taxa = sum(bit_of.get(key, 0) for key in network._keys)
        hybrid_clades = {
            sum(bit_of.get(taxon_key(label), 0) for label in network.leaves_below(hybrid))
            for hybrid in network.hybrids
        }
        for row, clade in enumerate(clades):
            # A network is decisive if it has a taxon inside the clade and a taxon outside it.
            shared_part = clade & shared_taxa
            if shared_part not in (0, shared_taxa):
                verdicts[row, member] = CONCORDANT if shared_part in hybrid_clades else OTHER
    for clade, of_clade in zip(clades, verdicts, strict=True):
        yield [reference.taxa[leaf] for leaf in bit_positions(clade).tolist()], of_clade


def _warn_of_unshared_taxa(sample: NetworkSet, reference: Network) -> None:
    labels = map(sample.labels.get, sample.all_taxa.tolist())
    in_records = {taxon_key(label): label for label in labels if label}
    in_reference = dict(zip(reference._keys, reference.taxa, strict=True))
    absent = sorted(label for key, label in in_reference.items() if key not in in_records)
    if absent:
        notices.warn(
            f"no record has the taxa {spelled_set(absent)}, so no record can test a branch that "
            "has only these on one of its four sides. To test it, remove them with --without"
        )
    further = sorted(label for key, label in in_records.items() if key not in in_reference)
    if further:
        notices.warn(f"the reference lacks the taxa {spelled_set(further)}, so they play no part")
