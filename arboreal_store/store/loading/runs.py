"""The trees of a selection, divided into the runs of a Bayesian analysis."""

from collections import Counter
from itertools import compress
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, select

from ... import notices
from ...analysis.sample import NetworkSet
from ...errors import NotFoundError
from ...options.convergence import ConvergenceOptions
from ...phylo.arrays import Ints
from .. import schema
from ..catalogue.filter import Filter
from ..catalogue.tags import values_of_tag
from ..database.bulk import column_of, matching
from .selection import SelectedNetworks

_record = schema.record.c


class _File(NamedTuple):
    """The ingested file that a record stems from."""

    dataset: int
    prefix: str = ""  # what `derive` has put before the record's name, such as "pruned/"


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
    """Name each record's run as the names of its records begin."""
    file_of = _files_of(connection, ids)
    if not file_of:
        raise NotFoundError(
            "none of these records came from an ingested file, so their runs are not known; "
            "tag each record with its run, and give the tag's key to --by"
        )
    files = set(file_of.values())
    dataset = schema.dataset.c
    query = select(dataset.id, dataset.stem)
    rows = matching(connection, query, dataset.id, {file.dataset for file in files})
    stem_of = {id: stem for id, stem in rows}
    names = {file: file.prefix + stem_of[file.dataset] for file in files}
    uses = Counter(names.values())
    for file, name in names.items():
        if uses[name] > 1:
            names[file] = f"{name} (dataset {file.dataset})"
    return {id: names[file] for id, file in file_of.items()}


def _files_of(connection: Connection, ids: list[int]) -> dict[int, _File]:
    """Find the file of each record that has one. A derived record has the file of its source."""
    revision = schema.revision.c
    # A record whose content was replaced stays in the run that it was first ingested with.
    first_origins = select(
        revision.record_id, revision.dataset_id, revision.source_id, revision.method
    ).where(revision.number == 1)
    origins = select(_record.id, _record.dataset_id, _record.source_id, _record.method)

    file_of = {}
    # For each record, this has the ancestor to look at next and the prefix of its name so far.
    pending = {id: (id, "") for id in ids}
    while pending:
        ancestors = {ancestor for ancestor, _ in pending.values()}
        rows = [
            *matching(connection, origins, _record.id, ancestors),
            *matching(connection, first_origins, revision.record_id, ancestors),
        ]
        origin_of = {id: origin for id, *origin in rows}
        still_pending = {}
        for id, (ancestor, prefix) in pending.items():
            dataset, source, method = origin_of.get(ancestor, (None, None, None))
            if dataset is not None:
                file_of[id] = _File(dataset, prefix)
            elif source is not None and "into" in (method or {}):
                still_pending[id] = source, f"{prefix}{method['into']}/"
        pending = still_pending
    return file_of
