"""The job that pools a collection into a weighted system."""

from dataclasses import asdict
from typing import Any

from ...phylo.systems.blocks import Blocks
from ...phylo.systems.pool import pool
from ...progress import Progress
from ...store.catalogue.describing import describe
from ...store.database.history import Change
from ...store.intake.computed import keep_result
from ...store.loading.pooling import pooled_networks
from ...store.records.access import Origin, find
from ...store.records.derived import Prepared, prepare
from ..attempt import Attempt, Commit


def run(attempt: Attempt) -> Commit:
    parameters = attempt.job.parameters
    with attempt.source.read() as connection:
        members, labels, facts, sources = pooled_networks(connection, attempt.where)
    prepared = attempt.compute(_compute, members, labels, parameters["min_support"])
    method = {
        "name": "union" if parameters["min_support"] is None else "pool",
        "where": parameters["where"],
        **facts,
        "min_support": parameters["min_support"],
    }

    def commit(change: Change) -> dict[str, Any]:
        origin = Origin(job_id=attempt.job.id, method=method, lineage=sources)
        name = keep_result(change, prepared, origin, parameters["name"])
        record_id = find(change.connection, name).id
        (record,) = describe(change.connection, [record_id])
        return asdict(record)

    return commit


def _compute(
    members: list[tuple[Blocks, float]],
    labels: dict[str, str],
    min_support: float | None,
    progress: Progress,
) -> Prepared:
    return prepare(pool(members, labels, min_support, progress))
