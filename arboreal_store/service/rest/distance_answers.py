"""The answers of the routes that measure distances.

Clients are generated from our schema, in which a distance is an integer. The metrics that use
branch lengths give decimal numbers, so their answers have a media type of their own.
"""

from dataclasses import asdict
from typing import Any

from fastapi.responses import JSONResponse
from pydantic import BaseModel

from ...phylo.metrics import distance, explain
from ...phylo.metrics.registry import LENGTH_NAMES
from ...results import computed

_WITH_LENGTHS = "application/vnd.arboreal.lengths+json"

BY_LENGTHS: dict[int | str, dict[str, Any]] = {
    200: {
        "description": f"For {' and '.join(LENGTH_NAMES)}, the answer has the second media type. "
        "Its keys are the same, but its distances are decimal numbers",
        "content": {_WITH_LENGTHS: {}},
    }
}


class Explanation(BaseModel):
    """What two networks disagree on, and how many of the differences name each taxon."""

    taxa: dict[str, int]
    only_first: list[str]
    only_second: list[str]
    lengths: list[explain.LengthDifference] = []


class ExplainedDistance(BaseModel):
    """A distance with the counts behind it, and its explanation if that was asked for."""

    distance: int
    normalized: float | None
    shared: int
    only_first: int
    only_second: int
    common_taxa: int
    explanation: Explanation | None = None


class Neighbour(BaseModel):
    """A stored network that a search found, with its distance from the query."""

    query: str
    name: str
    distance: int
    normalized: float | None
    common_taxa: int
    leaves: int
    query_leaves: int


def distance_answer(
    found: distance.Distance, explanation: explain.Explanation | None, metric: str
) -> Any:
    extra = {"explanation": asdict(explanation)} if explanation else {}
    return _answer(asdict(found) | extra, metric)


def neighbours_answer(neighbours: list[computed.Neighbour], metric: str) -> Any:
    return _answer([vars(neighbour) for neighbour in neighbours], metric)


def _answer(content: Any, metric: str) -> Any:
    return JSONResponse(content, media_type=_WITH_LENGTHS) if metric in LENGTH_NAMES else content
