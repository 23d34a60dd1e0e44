"""The trees of a selection, divided into the runs of a Bayesian analysis."""

from itertools import compress

import numpy as np
from sqlalchemy import Connection

from ... import notices
from ...analysis.sample import NetworkSet
from ...errors import NotFoundError
from ...options.convergence import ConvergenceOptions
from ...phylo.arrays import Ints
from ..catalogue.filter import Filter
from ..catalogue.tags import values_of_tag
from ..database.bulk import column_of
from ..records.run_names import run_names
from .selection import SelectedNetworks


def load_runs(
    connection: Connection, filter: Filter, options: ConvergenceOptions
) -> tuple[NetworkSet, dict[str, Ints]]:
    """Give the trees, and under the name of each run its members, in the order of ingest."""
    selected = _RunMembers(connection, filter)
    ids = selected.ids()
    if not ids:
        raise NotFoundError("no stored network matches")
    if options.by is None:
        run_of = _runs_by_file(connection, ids)
        reason = "did not come from an ingested file"
    else:
        advice = "; without --by, each ingested file is a run"
        run_of = values_of_tag(connection, ids, options.by, advice)
        reason = f"lack the tag {options.by!r}"
    selected.keep_only(run_of, reason)
    if options.ignore_roots and selected.unrooted == len(run_of):
        notices.warn("--ignore-roots has no effect, since the trees are unrooted")
    trees = selected.sets(selected.rooted(False if options.ignore_roots else None))
    members_of: dict[str, list[int]] = {}
    for member, id in enumerate(trees.ids.tolist()):
        members_of.setdefault(run_of[id], []).append(member)
    return trees, {run: np.array(members) for run, members in members_of.items()}


class _RunMembers(SelectedNetworks):
    """Drops the records of no run early, so that they do not decide whether roots count."""

    def ids(self) -> list[int]:
        return column_of(self._rows, "id")

    def keep_only(self, run_of: dict[int, str], reason: str) -> None:
        is_kept = [id in run_of for id in self.ids()]
        if all(is_kept):
            return
        example = self._rows[is_kept.index(False)].name
        notices.warn(
            f"the records that {reason} belong to no run and were left out: "
            f"{is_kept.count(False):,} of {len(is_kept):,}, such as {example!r}"
        )
        self._rows = list(compress(self._rows, is_kept))
        self.unrooted = sum(map(bool, column_of(self._rows, "unrooted")))
        self.cyclic = not all(column_of(self._rows, "arboreal"))


def _runs_by_file(connection: Connection, ids: list[int]) -> dict[int, str]:
    run_of = run_names(connection, ids)
    if not run_of:
        raise NotFoundError(
            "none of these records came from an ingested file, so their runs are not known; "
            "tag each record with its run, and give the tag's key to --by"
        )
    return run_of
