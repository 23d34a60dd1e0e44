"""The job that stores edited copies of records."""

from dataclasses import asdict, replace
from typing import Any

from ...formats.options import Reading
from ...store.database.history import Change
from ...store.intake import deriving
from ..attempt import Attempt, Commit


def run(attempt: Attempt) -> Commit:
    parameters = attempt.job.parameters
    reading = Reading(**parameters["reading"])
    into = parameters["into"]
    with attempt.source.read() as connection:
        sources = deriving.sources_of(connection, attempt.where, into)
        read = deriving.as_read(connection, list(sources))
    shaped = attempt.compute(deriving.shape, list(sources.values()), reading, attempt.folder)
    method = {"name": "derive", "into": into, "options": replace(reading, skip_bad=False).summary()}

    def commit(change: Change) -> dict[str, Any]:
        return asdict(deriving.commit(change, read, shaped, method, attempt.job.id))

    return commit
