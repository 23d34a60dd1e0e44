"""The jobs that compare: a matrix, and a distance or a search that is too large to wait for."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import limits
from ...errors import LimitError
from ...options.comparing import DistanceOptions, MatrixOptions, NearestOptions
from ...phylo.metrics.comparing import distance, explain, warn_of_pair
from ...phylo.metrics.distance import count_undefined, warn_of_undefined
from ...phylo.metrics.registry import metric_named
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...progress import Progress
from ...results.computed import Job
from ...store import queue
from ...store.catalogue.filter import Filter
from ...store.catalogue.filter_sql import resolve
from ...store.database.history import Change
from ...store.database.transactions import Database
from ...store.loading import searches
from ...store.records import packing
from ...store.records.access import bodies, find
from ...store.records.derived import Body
from ...store.records.interning import load_synonyms
from ..attempt import Attempt, Commit

if TYPE_CHECKING:
    from ...search.index import Index
    from ...search.matrix import AllPairs
    from ...search.nearest import Answer, NearestQuery


def carried_refs(refs: Sequence[str | Network | System]) -> tuple[list[str | int], list[bytes]]:
    """Each as its stored name, or as the number of the chunks that carry it; and those chunks."""
    packed = [[] if isinstance(ref, str) else packing.pack_record(ref) for ref in refs]
    given = [
        ref if isinstance(ref, str) else len(own) for ref, own in zip(refs, packed, strict=True)
    ]
    return given, [chunk for own in packed for chunk in own]


def inputs(attempt: Attempt) -> list[Body]:
    with attempt.database.read() as connection:
        chunks, synonyms = queue.get_chunks(connection, attempt.job.id), load_synonyms(connection)
        return [
            next(bodies(connection, [find(connection, given).id]))
            if isinstance(given, str)
            else Body("query", [next(chunks) for _ in range(given)], synonyms)
            for given in attempt.job.parameters["inputs"]
        ]


def run_distance(attempt: Attempt) -> Commit:
    options = attempt.options(DistanceOptions)
    explained = attempt.job.parameters["explain"]
    result = attempt.compute(_distance, *inputs(attempt), options, explained)
    return lambda change: result


def _distance(
    first: Body, second: Body, options: DistanceOptions, explained: bool, progress: Progress
) -> dict[str, Any]:
    pair = first.open(), second.open()
    result = asdict(distance(*pair, **vars(options)))
    warn_of_pair(metric_named(options.metric), options.taxa, *pair)
    if explained:
        result["explanation"] = asdict(explain(*pair, **vars(options)))
    return result


def run_nearest(attempt: Attempt) -> Commit:
    from ...store.indexes.index_cache import Indexes

    parameters, (body,) = attempt.job.parameters, inputs(attempt)
    (given,) = parameters["inputs"]
    options = NearestOptions(**parameters["question"])
    metric = metric_named(options.metric)
    with attempt.database.read() as connection:
        query = given if isinstance(given, str) else body.written()
        (question,) = searches.questions(connection, [query], options)
        selection = resolve(connection, attempt.where)
        view = Indexes(attempt.database.location).view(connection, selection, metric, {})
        view.remarks.warn(connection, metric)
    hits = attempt.compute(_nearest, view.index, question)

    def commit(change: Change) -> dict[str, Any]:
        found = searches.neighbours(change.connection, metric, [(body.name, question, hits)])
        return {"neighbours": list(map(asdict, found))}

    return commit


def _nearest(index: "Index", question: "NearestQuery", progress: Progress) -> "Answer":
    from ...search.nearest import nearest

    return nearest(index, question)


def run_matrix(attempt: Attempt) -> Commit:
    parameters = attempt.job.parameters
    options = attempt.options(MatrixOptions)
    against = None if parameters["against"] is None else Filter(**parameters["against"])
    with attempt.database.read() as connection:
        rows, columns, pairs = searches.all_pairs(connection, attempt.where, against, options)
    if len(rows) * len(columns) > limits.STORED_MATRIX_CELLS:
        raise LimitError(
            f"a stored matrix has at most {limits.STORED_MATRIX_CELLS:,} cells; "
            "without --background, a larger one is written as it is computed"
        )
    spool, sizes, undefined = attempt.folder / "tiles", [], 0
    with spool.open("wb") as file:
        for packed, cells in attempt.map(_tile, pairs, pairs.tiles(), anywhere=True):
            sizes.append(file.write(packed))
            undefined += cells
    warn_of_undefined(undefined, normalized=options.normalized)

    def commit(change: Change) -> dict[str, Any]:
        with spool.open("rb") as file:
            queue.put_chunks(change.connection, attempt.job.id, map(file.read, sizes))
        return {"rows": rows, "columns": columns}

    return commit


def _tile(pairs: "AllPairs", rows: slice, progress: Progress) -> tuple[bytes, int]:
    band = pairs.tile(rows, progress)
    return packing.pack_words(band.view(np.int64)), count_undefined(band)


def stored_bands(database: Database, job: Job) -> Iterator[np.ndarray[Any, Any]]:
    assert job.result is not None
    kind = np.float64 if job.parameters["normalized"] else np.int64
    with database.read() as connection:
        for chunk in queue.get_chunks(connection, job.id):
            with packing.decoding(f"the result of job {job.id}"):
                band = (
                    packing.unpack_words(chunk).view(kind).reshape(-1, len(job.result["columns"]))
                )
            yield band
