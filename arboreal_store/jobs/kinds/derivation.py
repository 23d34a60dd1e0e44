"""The job that stores edited copies of records."""

from dataclasses import asdict, replace
from typing import Any

from ...formats.options import Reading
from ...store.database.history import Change
from ...store.intake import deriving
from ...store.records import lineage
from ..attempt import Attempt, Commit


def run(attempt: Attempt) -> Commit:
    parameters = attempt.job.parameters
    reading = Reading(**parameters["reading"])
    into = parameters["into"]
    with attempt.database.read() as connection:
        sources = deriving.sources_of(connection, attempt.where, into)
        replaced = lineage.replaced(connection)
    later_revisions = {id: revision for id, (_, revision) in replaced.items()}
    revisions = {id: later_revisions.get(id, 1) for id in sources}
    shaped = attempt.compute(deriving.shape, list(sources.values()), reading, attempt.folder)
    method = {"name": "derive", "into": into, "options": replace(reading, skip_bad=False).summary()}

    def commit(change: Change) -> dict[str, Any]:
        return asdict(deriving.commit(change, revisions, shaped, method, attempt.job.id))

    return commit
