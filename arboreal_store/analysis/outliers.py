"""The records, or the taxa, that disagree most with the rest. Only shared taxa are counted."""

from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from .. import notices
from ..errors import InputError
from ..phylo.arrays import Floats, Ints, run_starts
from ..progress import Progress
from .measured_set import MeasuredSet
from .sample import NetworkSet
from .shares import rounded_share
from .taxon_differences import differences_by_taxon

# Each record is compared with a panel: all records, or a sample if there are many.
_WHOLE_PANEL_UP_TO = 500
_SAMPLED_PANEL = 100
_CELLS_AT_ONCE = 10**6

_WITNESSES = 5  # typical records, with which a record is compared to find the taxa to blame
_RECORDS_WITH_BLAME = 1_000
_MOST_BLAMED = 3
_NOISE = 1e-9

# Taxa are scored on as many pairs of records as this much work allows, within two bounds.
_PAIR_WORK = 4e7  # pairs times leaves squared
_FEWEST_PAIRS = 200
_MOST_PAIRS = 20_000


@dataclass(frozen=True)
class Outlier:
    """How much one record or taxon disagrees with the rest, as `Store.outliers` gives it.

    Attributes
    ----------
    name : str
        The name of the record or taxon.
    score : float or None
        For a record, the share of its triplets or quartets that differ from those of the other
        records. For a taxon, the mean share of the triplets or quartets with that taxon that
        differ between two records. The score runs from 0 to 1, and is None if there was nothing
        to compare. By a metric that uses lengths, a record's score is its summed distance to the
        others, normalized as a whole. A taxon's is its mean part in a pair's normalized distance.
    blame : list of str
        For a record, up to three taxa that differ most in it. For a taxon, up to three records in
        which it differs most.
    """

    name: str
    score: float | None
    blame: list[str]


def odd_records(sample: NetworkSet, seed: int, progress: Progress) -> list[Outlier]:
    """Rank the records by how much they differ from the others, worst first."""
    _check_size(sample)
    random = np.random.default_rng(seed)
    panel, panel_weights = sample.drawn(_WHOLE_PANEL_UP_TO, _SAMPLED_PANEL, random)
    if len(panel) < np.count_nonzero(sample.weights):
        notices.warn(
            f"each record was compared with a sample of {len(panel):,} of the {len(sample):,} "
            "records"
        )
    scores = _record_scores(sample, panel, panel_weights, progress)
    ranking = np.argsort(-scores, kind="stable").tolist()

    # A good witness is typical and has many taxa. One is spare, since none judges itself.
    merit = np.nan_to_num(1 - scores[panel]) * sample.pack.leaves()[panel]
    witnesses = panel[np.argsort(-merit, kind="stable")[: _WITNESSES + 1]].tolist()
    if len(ranking) > _RECORDS_WITH_BLAME:
        notices.warn(
            f"the taxa to blame were found only for the worst {_RECORDS_WITH_BLAME:,} of the "
            f"{len(ranking):,} records"
        )
    outliers = []
    for rank, member in enumerate(ranking):
        blame = []
        if rank < _RECORDS_WITH_BLAME and scores[member] > 0:
            progress("blaming", rank / min(len(ranking), _RECORDS_WITH_BLAME))
            blame = _taxa_to_blame(sample, member, witnesses)
        outliers.append(Outlier(sample.names[member], _rounded_score(scores[member]), blame))
    return outliers


def _record_scores(
    sample: NetworkSet, panel: Ints, panel_weights: Floats, progress: Progress
) -> Floats:
    """Give each record's share of items that differ from the panel's, or NaN if it has none."""
    from ..search.segment import Segment

    if isinstance(sample, MeasuredSet):
        return _scores_by_lengths(sample, panel, panel_weights, progress)
    segment = Segment.of(sample.metric, np.arange(len(sample)), sample.pack)
    differing = np.zeros(len(sample))
    compared = np.zeros(len(sample))
    batch_count = 1 + len(panel) * len(sample) // _CELLS_AT_ONCE
    for batch in np.array_split(np.arange(len(panel)), batch_count):
        progress("comparing", batch[0] / len(panel) if len(batch) else 1)
        distances, sizes = segment.distances(sample.pack.select(panel[batch]), common_only=True)
        is_another_record = panel[batch, None] != segment.ids
        differing[segment.ids] += panel_weights[batch] @ distances
        compared[segment.ids] += panel_weights[batch] @ (sizes * is_another_record)
    with np.errstate(invalid="ignore"):
        return differing / compared


def _scores_by_lengths(
    sample: MeasuredSet, panel: Ints, panel_weights: Floats, progress: Progress
) -> Floats:
    """Give each record's summed distance to the panel, over the summed sizes of those pairs."""
    members = np.arange(len(sample))
    pairs = sample.pairs(panel, members, common_only=True)
    differing = np.zeros(len(sample))
    compared = np.zeros(len(sample))
    for band in pairs.tiles():
        progress("comparing", band.start / len(panel))
        distances, sizes = pairs.distances(band)
        is_another_record = panel[band, None] != members
        differing += panel_weights[band] @ np.nan_to_num(distances)
        compared += panel_weights[band] @ (sizes * is_another_record)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.minimum(differing / compared, 1))


def _taxa_to_blame(sample: NetworkSet, member: int, witnesses: list[int]) -> list[str]:
    others = [witness for witness in witnesses if witness != member][:_WITNESSES]
    comparisons = [differences_by_taxon(sample, member, other) for other in others]
    taxa, shares = map(np.concatenate, zip(*comparisons, strict=True))
    return [sample.labels[id] for id in _worst_keys(taxa, shares)]


def odd_taxa(sample: NetworkSet, seed: int, progress: Progress) -> list[Outlier]:
    """Rank the taxa by how often two records differ on a triplet or quartet with the taxon."""
    _check_size(sample)
    pairs, pair_weights = _pairs_to_compare(sample, seed)
    comparisons = []
    for number, (first, second) in enumerate(pairs.tolist()):
        progress("comparing", number / len(pairs))
        taxa, shares = differences_by_taxon(sample, first, second)
        mean_share = shares.sum() / max(1, len(shares))
        comparisons.append((taxa, np.full(len(taxa), number), shares, shares - mean_share))
    # These have an entry for each taxon of each pair.
    taxa, pair_numbers, shares, excesses = map(np.concatenate, zip(*comparisons, strict=True))

    outliers = {id: Outlier(sample.labels[id], None, []) for id in sample.all_taxa.tolist()}
    for entries in _positions_of_each(taxa):
        weights = pair_weights[pair_numbers[entries]]
        total_weight = weights.sum()
        if total_weight > 0:
            score = shares[entries] @ weights / total_weight
            # Both records of a pair are charged with the taxon's excess in that pair.
            members = pairs[pair_numbers[entries]].ravel()
            worst_members = _worst_keys(members, np.repeat(excesses[entries], 2))
            blame = [sample.names[member] for member in worst_members]
            id = int(taxa[entries[0]])
            outliers[id] = Outlier(sample.labels[id], _rounded_score(score), blame)
    return sorted(outliers.values(), key=_worst_first)


def _pairs_to_compare(sample: NetworkSet, seed: int) -> tuple[Ints, Floats]:
    """Give pairs of members and their weights: all pairs, or random ones if there are too many."""
    work_per_pair = (sample.pack.leaves() ** 2).mean()
    most_pairs = int(np.clip(_PAIR_WORK / work_per_pair, _FEWEST_PAIRS, _MOST_PAIRS))
    if comb(len(sample), 2) <= most_pairs:
        pairs = np.array(list(combinations(range(len(sample)), 2)))
        return pairs, sample.weights[pairs].prod(axis=1)
    notices.warn(f"the scores are from {most_pairs:,} random pairs of the {len(sample):,} records")
    chances = sample.weights / sample.weights.sum()
    pairs = np.random.default_rng(seed).choice(len(sample), (most_pairs, 2), p=chances)
    firsts, seconds = pairs.T
    return pairs, (firsts != seconds).astype(float)  # a record paired with itself does not count


def _positions_of_each(keys: Ints) -> list[Ints]:
    """Give the positions at which each distinct key occurs."""
    if not len(keys):
        return []
    order = np.argsort(keys, kind="stable")
    return np.split(order, run_starts(keys[order])[1:])


def _worst_first(outlier: Outlier) -> tuple[bool, float, str]:
    return outlier.score is None, -(outlier.score or 0), outlier.name


def _check_size(sample: NetworkSet) -> None:
    if len(sample) < 2:
        raise InputError("outliers need at least two networks to compare")


def _rounded_score(value: float) -> float | None:
    return None if np.isnan(value) else rounded_share(value, 6)


def _worst_keys(keys: Ints, values: Floats) -> list[int]:
    """Give the few keys whose mean value exceeds the median by over half of the top excess."""
    distinct, key_numbers, counts = np.unique(keys, return_inverse=True, return_counts=True)
    if not len(distinct):
        return []
    means = np.bincount(key_numbers, values) / counts
    excesses = means - np.median(means)
    top = np.argsort(-excesses, kind="stable")[:_MOST_BLAMED]
    least_excess = max(_NOISE, excesses[top[0]] / 2)
    return [int(distinct[number]) for number in top if excesses[number] > least_excess]
