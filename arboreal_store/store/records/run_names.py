"""Which run of a Bayesian analysis a record belongs to, if each ingested file is a run."""

from collections import Counter
from typing import NamedTuple

from sqlalchemy import Connection, select

from .. import schema
from ..database.bulk import matching
from ..database.engines import version_of

_record = schema.record.c


class _File(NamedTuple):
    """The ingested file that a record stems from."""

    dataset: int
    prefix: str = ""  # what `derive` has put before the record's name, such as "pruned/"


def run_names(connection: Connection, ids: list[int]) -> dict[int, str]:
    """Name each record's run as the names of its records begin. A computed record has none."""
    if version_of(connection):
        rows = matching(connection, select(_record.id, _record.lineage), _record.id, ids)
        return {id: lineage["run"] for id, lineage in rows if lineage["run"] is not None}
    file_of = _files_of(connection, ids)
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
