"""The trees of windows along a genome, with the groups of their tips and their positions."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from sqlalchemy import Connection

from ... import notices
from ...analysis.sample import NetworkSet
from ...analysis.weights import Places
from ...errors import InputError, NotFoundError
from ...formats.tables.groups import groups_of, warn_of_absent_samples
from ...options.weights import chosen_groups
from ...phylo.arrays import Ints
from ...phylo.metrics.registry import metric_named
from ...phylo.taxa import natural_order, spelled, spelled_set
from ..catalogue.filter import Filter
from ..catalogue.filter_values import tag_number
from ..catalogue.tags import values_of_tag
from ..records.interning import load_synonyms
from .selection import SelectedNetworks, only_trees
from .tag_groups import groups_by_tag, labels_of


def load_trees(connection: Connection, filter: Filter) -> NetworkSet:
    """Load the trees without their roots. A network with hybrids is left out, by name."""
    networks = SelectedNetworks(connection, filter).sample(metric_named("rf"), rooted=False)
    return only_trees(connection, networks, "topology weights are for trees")


def number_groups(
    connection: Connection, trees: NetworkSet, sheet: Mapping[str, str], chosen: Sequence[str]
) -> Ints:
    """Give, by the id of each taxon, the place of its group among the chosen ones, or -1."""
    synonyms = load_synonyms(connection)
    labels = labels_of(trees)
    groups = groups_of(labels, sheet, synonyms)
    for group in chosen:
        if group not in groups:
            samples = [sample for sample in sheet if sheet[sample] == group]
            raise InputError(
                f"no tree has a sample of the group {spelled(group)}: the sheet gives it "
                f"{_listed(samples, 3)}, and the tips are {_listed(labels, 3)}"
            )

    numbers = _numbered(trees, groups, chosen, "the sheet")
    samples = [sample for sample, group in sheet.items() if group in chosen]
    warn_of_absent_samples(samples, labels, synonyms)
    return numbers


def number_by_tag(
    connection: Connection, trees: NetworkSet, key: str, only: Sequence[str] | None
) -> tuple[list[str], Ints]:
    """Give the chosen groups of a taxon tag, and the numbers that `number_groups` would."""
    source = f"the tag {key!r}"
    group_of = groups_by_tag(connection, trees, key)
    chosen = chosen_groups(group_of, only, source)
    groups = [group_of.get(label) for label in labels_of(trees)]
    return chosen, _numbered(trees, groups, chosen, source)


def _numbered(
    trees: NetworkSet, groups: Sequence[str | None], chosen: Sequence[str], source: str
) -> Ints:
    labels = labels_of(trees)
    ungrouped = [label for label, group in zip(labels, groups, strict=True) if group is None]
    if ungrouped:
        notices.warn(
            f"the tips that {source} gives no group were ignored: "
            f"{len(ungrouped):,} of {len(labels):,}, {_listed(ungrouped)}"
        )
    numbers = np.full(trees.pack.taxa.max() + 1, -1, np.int64)
    numbers[trees.all_taxa] = [chosen.index(group) if group in chosen else -1 for group in groups]
    return numbers


def load_places(
    connection: Connection, trees: NetworkSet, along: str | None, by: str | None
) -> Places:
    """Read the positions and chromosomes from the records' tags, and say which have none."""
    if along is None:
        return Places(None, None, {}, {})
    ids = trees.ids.tolist()
    texts = values_of_tag(connection, ids, along, "; add it with `arboreal tags import`")
    positions = {
        id: _plain(number) for id, text in texts.items() if (number := tag_number(text)) is not None
    }
    if not positions:
        example = texts[min(texts)]
        raise NotFoundError(f"--along needs numbers, and the tag {along!r} has {example[:40]!r}")
    _warn_of_unplaced(trees, positions, f"a number in the tag {along!r}")
    if by is not None:
        chromosomes = values_of_tag(connection, ids, by)
        _warn_of_unplaced(trees, chromosomes, f"the tag {by!r}")
        return Places(along, by, positions, chromosomes)
    position, uses = Counter(positions[id] for id in sorted(positions)).most_common(1)[0]
    if uses > 1:
        notices.warn(
            f"some records share a position, such as the {uses:,} with {along}={position}. If they "
            "are on several chromosomes, give the tag that tells those apart to --by"
        )
    return Places(along, None, positions, {})


def _plain(number: float) -> float:
    """Keep a position in bases from being written as 1500000.0 or 1.5e+06."""
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _warn_of_unplaced(trees: NetworkSet, placed: Mapping[int, object], needed: str) -> None:
    members = zip(trees.ids.tolist(), trees.names, strict=True)
    unplaced = [name for id, name in members if id not in placed]
    if unplaced:
        notices.warn(
            f"the records without {needed} are in the table, but have no place in a figure: "
            f"{len(unplaced):,} of {len(trees):,}, {spelled_set(unplaced)}"
        )


def _listed(labels: Sequence[str], most: int = 6) -> str:
    return spelled_set(sorted(labels, key=natural_order), most)
