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
from ...phylo.metrics.lengths import LengthMetric
from ...phylo.metrics.metric import Metric
from ...phylo.metrics.registry import LENGTH_NAMES, metric_named
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...progress import Progress
from ...results.computed import Job
from ...store import queue
from ...store.catalogue.filter import Filter
from ...store.catalogue.filter_sql import resolve
from ...store.catalogue.references import named_body
from ...store.database.history import Change
from ...store.database.transactions import Database
from ...store.loading import searches
from ...store.records import packing
from ...store.records.access import lookup
from ...store.records.derived import Body
from ...store.records.interning import load_synonyms
from ..attempt import Attempt, Commit

if TYPE_CHECKING:
    from ...search.by_lengths import AllLengthPairs, LengthQuery
    from ...search.index import Index
    from ...search.matrix import AllPairs
    from ...search.nearest import Answer, NearestQuery


def pack_inputs(refs: Sequence[str | Network | System]) -> tuple[list[str | int], list[bytes]]:
    """Give the parameter "inputs" of a job, and the chunks that are stored with the job.

    The input for a stored record is its name. For an object, it is how many chunks carry it.
    """
    inputs: list[str | int] = []
    chunks: list[bytes] = []
    for ref in refs:
        if isinstance(ref, str):
            inputs.append(ref)
        else:
            packed = packing.pack_record(ref)
            inputs.append(len(packed))
            chunks += packed
    return inputs, chunks


def load_inputs(attempt: Attempt) -> list[Body]:
    """Load the records and objects that `pack_inputs` gave to the job."""
    with attempt.source.read() as connection:
        synonyms = load_synonyms(connection)
    loaded = []
    with attempt.database.read() as connection:
        chunks = queue.get_chunks(connection, attempt.job.id)
        for name_or_count in attempt.job.parameters["inputs"]:
            if isinstance(name_or_count, str):
                loaded.append(named_body(attempt.source, name_or_count))
            else:
                packed = [next(chunks) for _ in range(name_or_count)]
                loaded.append(Body("query", packed, synonyms))
    return loaded


def stored_name(attempt: Attempt) -> str | None:
    """Give the name of the job's only input, or None if that is not among the job's records."""
    (name_or_count,) = attempt.job.parameters["inputs"]
    if not isinstance(name_or_count, str):
        return None
    with attempt.source.read() as connection:
        return name_or_count if lookup(connection, name_or_count) else None


def run_distance(attempt: Attempt) -> Commit:
    options = attempt.options(DistanceOptions)
    explained = attempt.job.parameters["explain"]
    result = attempt.compute(_distance, *load_inputs(attempt), options, explained)
    return lambda change: result


def _distance(
    first: Body, second: Body, options: DistanceOptions, explained: bool, progress: Progress
) -> dict[str, Any]:
    pair = first.open(), second.open()
    metric = metric_named(options.metric)
    if isinstance(metric, LengthMetric):  # so that a record without lengths is refused by its name
        metric.check(pair[0], first.name)
        metric.check(pair[1], second.name)
    result = asdict(distance(*pair, **vars(options)))
    warn_of_pair(metric, options.taxa, *pair)
    if explained:
        result["explanation"] = asdict(explain(*pair, **vars(options)))
    return result


def run_nearest(attempt: Attempt) -> Commit:
    (body,) = load_inputs(attempt)
    name = stored_name(attempt)
    ref = body.written() if name is None else name
    options = NearestOptions(**attempt.job.parameters["question"])
    metric = metric_named(options.metric)
    query: NearestQuery | LengthQuery
    if isinstance(metric, LengthMetric):
        query, hits = _search_by_lengths(attempt, ref, metric, options)
    else:
        query, hits = _search_index(attempt, ref, metric, options)
    with attempt.source.read() as connection:
        neighbours = searches.neighbours(connection, metric, [(body.name, query, hits)])
    return lambda change: {"neighbours": list(map(asdict, neighbours))}


def _search_index(
    attempt: Attempt, ref: str | Network | System, metric: Metric, options: NearestOptions
) -> tuple["NearestQuery", "Answer"]:
    from ...store.indexes.index_cache import Indexes

    with attempt.source.read() as connection:
        (query,) = searches.nearest_queries(connection, [ref], options)
        selection = resolve(connection, attempt.where)
        view = Indexes(attempt.source.location).view(connection, selection, metric, {})
        view.remarks.warn(connection, metric)
    return query, attempt.compute(_nearest, view.index, query)


def _search_by_lengths(
    attempt: Attempt, ref: str | Network | System, metric: LengthMetric, options: NearestOptions
) -> tuple["LengthQuery", "Answer"]:
    from ...store.indexes.length_cache import LengthCache
    from ...store.loading.length_searches import length_search

    with attempt.source.read() as connection:
        selection = resolve(connection, attempt.where)
        search, (query,), remarks = length_search(
            connection, selection, metric, [ref], options, LengthCache()
        )
        remarks.warn(connection, metric)
    return query, attempt.compute(search.nearest, query)


def _nearest(index: "Index", query: "NearestQuery", progress: Progress) -> "Answer":
    from ...search.nearest import nearest

    return nearest(index, query)


def run_matrix(attempt: Attempt) -> Commit:
    parameters = attempt.job.parameters
    options = attempt.options(MatrixOptions)
    against = None if parameters["against"] is None else Filter(**parameters["against"])
    with attempt.source.read() as connection:
        rows, columns, pairs = searches.all_pairs(connection, attempt.where, against, options)
    if len(rows) * len(columns) > limits.STORED_MATRIX_CELLS:
        raise LimitError(
            f"a stored matrix has at most {limits.STORED_MATRIX_CELLS:,} cells; "
            "without --background, a larger one is written as it is computed"
        )
    spool = attempt.folder / "tiles"
    sizes = []
    undefined_cells = 0
    with spool.open("wb") as file:
        for packed, undefined in attempt.map(_tile, pairs, pairs.tiles(), anywhere=True):
            file.write(packed)
            sizes.append(len(packed))
            undefined_cells += undefined
    warn_of_undefined(undefined_cells, are_floats=_has_floats(parameters))

    def commit(change: Change) -> dict[str, Any]:
        with spool.open("rb") as file:
            queue.put_chunks(change.connection, attempt.job.id, map(file.read, sizes))
        return {"rows": rows, "columns": columns}

    return commit


def _tile(pairs: "AllPairs | AllLengthPairs", rows: slice, progress: Progress) -> tuple[bytes, int]:
    """Compute some rows. Give them packed, with the number of their undefined cells."""
    band = pairs.tile(rows, progress)
    return packing.pack_words(band.view(np.int64)), count_undefined(band)


def _has_floats(parameters: dict[str, Any]) -> bool:
    """Say whether the cells of a matrix job are floats. The oldest jobs name no metric."""
    return parameters["normalized"] or parameters.get("metric") in LENGTH_NAMES


def stored_bands(database: Database, job: Job) -> Iterator[np.ndarray[Any, Any]]:
    """Yield the result of a matrix job, some rows at a time."""
    assert job.result is not None
    dtype = np.float64 if _has_floats(job.parameters) else np.int64
    with database.read() as connection:
        for chunk in queue.get_chunks(connection, job.id):
            with packing.decoding(f"the result of job {job.id}"):
                cells = packing.unpack_words(chunk).view(dtype)
                band = cells.reshape(-1, len(job.result["columns"]))
            yield band
