"""Routes that measure distances."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter

from ...api.arguments import Ref
from ...api.store import Store
from ...errors import TooMuchWorkError
from ...options.comparing import NearestOptions
from ...store.database import caller
from ..dependencies import StoreOrVersion, TheStore
from . import limits
from .distance_answers import (
    BY_LENGTHS,
    ExplainedDistance,
    Neighbour,
    distance_answer,
    neighbours_answer,
)
from .models import DistanceRequest, NearestRequest, Shaped, ref_of
from .responses import BECOMES_A_JOB, job_answer

router = APIRouter()

_DEFAULT_K = 10


@router.post(
    "/distance",
    response_model=ExplainedDistance,
    response_model_exclude_unset=True,
    responses=BY_LENGTHS | BECOMES_A_JOB,
)
def distance(store: StoreOrVersion, body: DistanceRequest) -> Any:
    """Measure the distance between two networks, each stored or sent as text.

    A large comparison is queued as a job, or is refused if the token may only read.
    """
    first = ref_of(body.first, store)
    second = ref_of(body.second, store)
    if isinstance(body.first, Shaped) or isinstance(body.second, Shaped):
        # A changed record no longer goes by its name, but the store's synonyms still apply.
        first = _with_accepted_names(first, store)
        second = _with_accepted_names(second, store)
    options: dict[str, Any] = {
        name: value for name, value in body if name not in ("first", "second", "explain")
    }
    try:
        explanation = store.explain(first, second, **options) if body.explain else None
        return distance_answer(
            store.distance(first, second, **options), explanation, options["metric"]
        )
    except TooMuchWorkError:
        if not caller.may("write"):
            raise
    return job_answer(store.jobs.submit_distance(first, second, explain=body.explain, **options))


def _with_accepted_names(ref: Ref, store: Store) -> Ref:
    return ref if isinstance(ref, str) else store.taxa.accepted(ref)


@router.post("/nearest", response_model=list[Neighbour], responses=BY_LENGTHS | BECOMES_A_JOB)
def nearest(store: TheStore, body: NearestRequest) -> Any:
    """Find the stored networks that are nearest to a query, or to each of several queries.

    A large search is queued as a job. It is refused if it has several queries, or if the token
    may only read.
    """
    options = body.options()
    store = store._for(body.where)
    if isinstance(body.query, list):
        queries = [ref_of(query, store) for query in body.query]
        _check_neighbours(len(queries), options)
        neighbours = store.nearest(queries, where=body.where, **vars(options))
        return neighbours_answer(neighbours, options.metric)
    query = ref_of(body.query, store)
    bounded = options
    if _is_unbounded(options):  # one more than the limit shows whether the limit is passed
        bounded = replace(options, k=limits.NEIGHBOURS + 1)
    try:
        neighbours = store.nearest(query, where=body.where, **vars(bounded))
        if len(neighbours) > limits.NEIGHBOURS:
            raise TooMuchWorkError(
                f"more than {limits.NEIGHBOURS:,} networks are that near; set k to get fewer"
            )
        return neighbours_answer(neighbours, options.metric)
    except TooMuchWorkError:
        if not caller.may("write"):
            raise
    return job_answer(store.jobs.submit_nearest(query, where=body.where, **vars(options)))


def _is_unbounded(options: NearestOptions) -> bool:
    return options.k is None and options.has_radius


def _check_neighbours(queries: int, options: NearestOptions) -> None:
    """Refuse several queries with too many neighbours, since a job can have only one query."""
    if _is_unbounded(options) or queries * (options.k or _DEFAULT_K) > limits.NEIGHBOURS:
        raise TooMuchWorkError(
            f"several queries need a k that gives at most {limits.NEIGHBOURS:,} neighbours in all"
        )
