"""The job that ingests files. It carries their bytes, so any daemon can run it."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from ...errors import InputError
from ...formats.options import Reading
from ...formats.text.sources import Source
from ...store import queue
from ...store.database.history import Change
from ...store.intake import ingesting
from ...store.intake.staging import stage
from ...store.records import packing
from ..attempt import Attempt, Commit


def carried_files(sources: Sequence[Source]) -> Iterator[bytes]:
    """The chunks of each file, with an empty one after each."""
    for source in sources:
        try:
            yield from packing.file_chunks(source.path)
        except OSError as error:
            raise InputError(f"it cannot be read: {error.strerror}", source.name) from None
        yield packing.deflate(b"")


def run(attempt: Attempt) -> Commit:
    job, parameters = attempt.job, attempt.job.parameters
    sources = []
    with attempt.database.read() as connection, packing.decoding(f"the input of job {job.id}"):
        chunks = map(zlib.decompress, queue.get_chunks(connection, job.id))
        for number, (name, stem) in enumerate(parameters["files"]):
            sources.append(Source(attempt.folder / f"{number}.input", name, stem))
            with sources[-1].path.open("wb") as file:
                file.writelines(iter(chunks.__next__, b""))
    how = Reading(**parameters["reading"]), parameters.get("keep_names", False)
    # One core, since the job's limits watch one process.
    staged = attempt.compute(stage, sources, *how, attempt.folder, 1)

    def commit(change: Change) -> dict[str, Any]:
        result = ingesting.commit(
            change,
            staged,
            parameters["collection"],
            parameters["tags"],
            job.id,
            attempt.watch.report,
        )
        queue.put_chunks(change.connection, job.id, ())  # the datasets have the bytes now
        return asdict(result)

    return commit
