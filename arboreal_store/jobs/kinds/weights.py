"""The job that weighs the topologies of a few groups in each tree."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, cast

from ... import limits
from ...analysis.shares import rounded_share
from ...analysis.weights import UNRESOLVED, Weights, WeightsRow, topology_label, topology_weights
from ...errors import LimitError
from ...options.weights import WeightsOptions
from ...phylo.group_topologies import topologies
from ...phylo.taxa import spelled
from ...progress import Progress
from ...store.catalogue.filter import Filter
from ...store.catalogue.tags import keys_starting_with, tag_remaining
from ...store.database.history import Change
from ...store.database.transactions import Database
from ...store.loading.windows import load_places, load_trees, number_by_tag, number_groups
from ..attempt import Attempt, Commit

_SAVED_ENDING = re.compile(rf"topo[0-9]+|{UNRESOLVED}|groups")
_TAG_DECIMALS = 6


def load(
    database: Database, where: Filter, options: WeightsOptions
) -> tuple[Callable[[Progress], Weights], list[int]]:
    """Give the computation, and the ids of the records in the order of its rows."""
    with database.read() as connection:
        trees = load_trees(connection, where)
        if key := options.group_by:
            groups, group_of_taxon = number_by_tag(connection, trees, key, options.only)
        else:
            sheet = cast(Mapping[str, str], options.groups)  # as `WeightsOptions` leaves the two
            groups = cast(list[str], options.only)
            group_of_taxon = number_groups(connection, trees, sheet, groups)
        places = load_places(connection, trees, options.along, options.by)
    if options.save_tag:
        _check_tag_count(len(trees) * len(topologies(len(groups))))
    return partial(topology_weights, trees, groups, group_of_taxon, places), trees.ids.tolist()


def _check_tag_count(count: int) -> None:
    if count > limits.SAVED_WEIGHTS:
        raise LimitError(
            f"--save-tag stores at most {limits.SAVED_WEIGHTS:,} weights at once, and these "
            f"records have {count:,}; choose fewer records, such as one chromosome at a time"
        )


def save_tags(change: Change, key: str, ids: list[int], result: Weights) -> None:
    """Tag the records. What an earlier run saved under this key goes, lest the two be mixed."""
    prefix = f"{key}."
    earlier = [
        other
        for other in keys_starting_with(change.connection, prefix)
        if _SAVED_ENDING.fullmatch(other.removeprefix(prefix))
    ]
    cleared = dict.fromkeys([key, *earlier])
    rows = zip(ids, result.rows, strict=True)
    tag_remaining(change, {id: cleared | _tags(key, row, result.groups) for id, row in rows})


def _tags(key: str, row: WeightsRow, groups: Sequence[str]) -> dict[str, Any]:
    if row.weights is None or row.unresolved is None:
        return {}
    shares = {topology_label(index): weight for index, weight in enumerate(row.weights)}
    shares[UNRESOLVED] = row.unresolved
    highest = max(shares.values())
    heaviest = [label for label, share in shares.items() if share == highest]
    tags: dict[str, Any] = {key: heaviest[0] if len(heaviest) == 1 else "tie"}
    tags[f"{key}.groups"] = ",".join(map(spelled, groups))
    for label, share in shares.items():
        tags[f"{key}.{label}"] = f"{rounded_share(share, _TAG_DECIMALS):g}"
    return tags


def run(attempt: Attempt) -> Commit:
    options = attempt.options(WeightsOptions)
    task, ids = load(attempt.source, attempt.where, options)
    result = attempt.compute(task)

    def commit(change: Change) -> dict[str, Any]:
        if options.save_tag:
            save_tags(change, options.save_tag, ids, result)
        return vars(result) | {"rows": [vars(row) for row in result.rows]}  # quicker than asdict

    return commit
