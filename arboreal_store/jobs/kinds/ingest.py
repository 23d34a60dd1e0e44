"""The job that ingests files. It carries their bytes, so any daemon can run it."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import takewhile
from typing import Any

from ...errors import InputError
from ...formats.options import Reading
from ...formats.text.sources import Source
from ...store import queue
from ...store.bundles.unpacked import is_bundle
from ...store.database.history import Change
from ...store.intake import ingesting
from ...store.intake.staging import stage
from ...store.records import packing
from ..attempt import Attempt, Commit


def pack_files(sources: Sequence[Source]) -> Iterator[bytes]:
    """Yield the chunks of each file, and an empty chunk to mark the file's end."""
    for source in sources:
        try:
            yield from packing.file_chunks(source.path)
        except OSError as error:
            raise InputError(f"the file cannot be read: {error.strerror}", source.name) from None
        yield packing.deflate(b"")


def run(attempt: Attempt) -> Commit:
    job = attempt.job
    parameters = job.parameters
    sources = _unpack_files(attempt)
    if is_bundle(sources):
        return _restore(attempt, sources)
    reading = Reading(**parameters["reading"])
    keep_names = parameters.get("keep_names", False)
    cores = 1  # since the job's limits watch one process
    staged = attempt.compute(stage, sources, reading, keep_names, attempt.folder, cores)

    def commit(change: Change) -> dict[str, Any]:
        result = ingesting.commit(
            change,
            staged,
            parameters["collection"],
            parameters["tags"],
            job.id,
            attempt.progress.report,
        )
        queue.put_chunks(change.connection, job.id, ())  # the datasets have the bytes now
        return asdict(result)

    return commit


def _restore(attempt: Attempt, sources: Sequence[Source]) -> Commit:
    from ...store.bundles import restoring, staging  # which are slow to load

    staged = attempt.compute(staging.stage, sources, attempt.folder)

    def commit(change: Change) -> dict[str, Any]:
        result = restoring.commit(change, staged, attempt.job.id, attempt.progress.report)
        queue.put_chunks(change.connection, attempt.job.id, ())
        return asdict(result)

    return commit


def _unpack_files(attempt: Attempt) -> list[Source]:
    """Write the files that `pack_files` packed into the attempt's folder."""
    job = attempt.job
    sources = []
    with attempt.database.read() as connection, packing.decoding(f"the input of job {job.id}"):
        chunks = map(zlib.decompress, queue.get_chunks(connection, job.id))
        for number, (name, stem) in enumerate(job.parameters["files"]):
            path = attempt.folder / f"{number}.input"
            with path.open("wb") as file:
                file.writelines(takewhile(lambda chunk: chunk != b"", chunks))
            sources.append(Source(path, name, stem))
    return sources
