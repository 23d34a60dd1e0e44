"""The job that shapes stored records into new ones."""

from dataclasses import asdict, replace
from typing import Any

from ...formats.options import Reading
from ...store.database.history import Change
from ...store.intake import deriving
from ...store.records import lineage
from ..attempt import Attempt, Commit


def run(attempt: Attempt) -> Commit:
    parameters = attempt.job.parameters
    reading, into = Reading(**parameters["reading"]), parameters["into"]
    with attempt.database.read() as connection:
        sources = deriving.sources_of(connection, attempt.where, into)
        replaced = lineage.replaced(connection)
    revisions = {id: replaced[id][1] if id in replaced else 1 for id in sources}
    shaped = attempt.compute(deriving.shape, list(sources.values()), reading, attempt.folder)
    method = {"name": "derive", "into": into, "options": replace(reading, skip_bad=False).summary()}

    def commit(change: Change) -> dict[str, Any]:
        return asdict(deriving.commit(change, revisions, shaped, method, attempt.job.id))

    return commit
