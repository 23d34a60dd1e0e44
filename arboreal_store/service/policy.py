"""The one policy for every route and every call: where a request runs, and within which limits.

The cost of a request cannot be told in general, and a thread cannot be stopped. So the daemon's
own process answers only what this module recognises as small. It decides from the request's bytes,
before anything in them is compiled or built. All else runs in a separate process, and that includes
each route, method and option that is added later, until it is listed here.
"""

import inspect
import json
import re
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

import psutil
from starlette.types import Scope

from ..api import local
from ..api.store import Store
from ..errors import ArborealError
from ..phylo.metrics.registry import metric_named
from ..store.database import caller
from .served_methods import method_named

CALL_PREFIX = "/v1/call/"
ALWAYS_AT_ONCE = ("/health", "/metrics")  # they take no arguments

# What counts as small.
SMALL_BODY_BYTES = 64 * 2**10
SMALL_TEXT_CHARACTERS = 1_000  # of a name, or of a URL's query
SMALL_LEAVES = 2_000
SMALL_SEARCH_STEPS = 2e9  # of a kernel: some 50 ms
SMALL_PAIR_STEPS = 2e7  # as long, since one pair cannot fill the lanes of a vector
SMALL_ROWS = 100
SMALL_AT_ONCE = 4

# Separate processes. While the long turns are taken, a request gets a trial, in case it is short.
LONG_TURNS = 4
LONG_TURNS_PER_TOKEN = 2
TRIALS_FOR_NEWCOMERS = 4
TRIALS_FOR_THE_QUEUE = 2
TRIAL_CPU_SECONDS = 1.0
TRIAL_SECONDS = 10.0
TRIAL_ANSWER_BYTES = 8 * 2**20
REQUESTS_PER_TOKEN = 256  # that wait, or run separately

# After its client has left, a request has so long to end by itself before its process is killed.
READER_GRACE_SECONDS = 0.25
WRITER_GRACE_SECONDS = 5.0

# A distance, a search or an upload beyond these becomes a job, for a token that may write.
AT_ONCE_STEPS = 5e10  # a second or two
AT_ONCE_UPLOAD_BYTES = 2**19
AT_ONCE_UPLOAD_SECONDS = 5.0


@dataclass(frozen=True)
class RequestLimits:
    """How long one request may run in its process, and how large that process may grow."""

    max_seconds: float
    max_bytes: int

    @classmethod
    def of(cls, max_seconds: float | None, max_bytes: int | None) -> "RequestLimits":
        """With the defaults in place of None."""
        share_of_memory = psutil.virtual_memory().total // LONG_TURNS
        return cls(max_seconds or 3600, max_bytes or max(2 * 2**30, share_of_memory))


class Place(Enum):
    SMALL = "a short query, in the daemon's own process"
    WAITING = "in the daemon's own process, where it only waits for a job"
    SEPARATE = "in a separate process"


_ROUTES = {
    "GET /v1/openapi.json": "openapi",
    "GET /v1/records": "list",
    "GET /v1/collections": "collections.list",
    "POST /v1/distance": "distance",
    "POST /v1/nearest": "nearest",
}
_ONE_JOB = re.compile(r"GET /v1/jobs/[0-9]+|POST /v1/jobs/[0-9]+/(cancel|retry)")
_CONSTANT = ("openapi", "__contains__", "collections.list", "jobs.counts", "jobs.daemons")
_ABOUT_A_JOB = ("jobs.get", "jobs.wait", "jobs.cancel")
_RUN_BY_WORKERS = ("reconstruct", "sweep", "pool", "consensus")
_SEARCH_OPTIONS = {"taxa", "min_shared", "metric", "farthest", "within", "within_normalized"}
# Newick without comments, quotes or hybrids. Other text can say very much in few bytes.
_PLAIN_TREE = re.compile(r"(?=\()(?:[(),:][\w.|+/-]{0,100}+)++;?\s*")
_EMPTY: tuple[object, ...] = (None, [], {"$": "tuple", "items": []})


class _Operation(NamedTuple):
    """A request as a method of `Store`, with the arguments that it sets, still as JSON."""

    name: str
    arguments: dict[str, Any]


@dataclass(frozen=True)
class _Newick:
    """A network that a route's body gives as text, without reading options."""

    text: str


def is_search(scope: Scope) -> bool:
    """Searches have processes of their own, which keep their indexes loaded."""
    return scope["path"] in ("/v1/nearest", f"{CALL_PREFIX}nearest")


def place_of(store: Store, scope: Scope, body: bytes) -> Place:
    """Where the request runs. Its body is whole, and at most `SMALL_BODY_BYTES` long."""
    if len(scope["path"]) + len(scope["query_string"]) > SMALL_TEXT_CHARACTERS:
        return Place.SEPARATE
    if _ONE_JOB.fullmatch(f"{scope['method']} {scope['path']}"):
        return Place.WAITING
    try:
        operation = _operation(store, scope, body)
        if _only_waits(operation):
            return Place.WAITING
        return Place.SMALL if _is_small(store, operation) else Place.SEPARATE
    except (ArborealError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        return Place.SEPARATE  # where the route itself says what is wrong with it


def _operation(store: Store, scope: Scope, body: bytes) -> _Operation:
    path = scope["path"]
    if path.startswith(CALL_PREFIX):
        name = path.removeprefix(CALL_PREFIX)
        arguments = _call_arguments(store, name, scope, body)
    elif scope["method"] == "GET":
        name, arguments = _query_arguments(path, scope["query_string"].decode())
    else:
        name = _ROUTES[f"{scope['method']} {path}"]
        arguments = json.loads(body, object_hook=_text_or_object)
    given = {key: value for key, value in arguments.items() if _is_set(value)}
    return _Operation(name, given)


def _text_or_object(members: dict[str, Any]) -> _Newick | dict[str, Any]:
    return _Newick(members["text"]) if members.keys() == {"text"} else members


def _call_arguments(store: Store, name: str, scope: Scope, body: bytes) -> dict[str, Any]:
    arguments = json.loads(body or b"{}")  # which fails if files follow
    if dict(scope["headers"]).get(b"content-type") == b"application/x-arboreal-call":
        arguments = arguments["arguments"]
    if not _is_scalar(arguments.pop("*max_steps", None)):
        raise TypeError("max_steps is no number")
    signature = inspect.signature(method_named(store, name))
    by_position = arguments.pop("*", ())
    return dict(signature.bind(*by_position, **arguments).arguments)


def _query_arguments(path: str, query: str) -> tuple[str, dict[str, Any]]:
    parameters = parse_qsl(query, keep_blank_values=True)
    arguments: dict[str, Any] = dict(parameters)
    if len(arguments) < len(parameters):
        raise ValueError("a parameter is repeated")
    if path.startswith("/v1/records/"):
        return "show", arguments | {"ref": path.removeprefix("/v1/records/")}
    if path == "/v1/records":
        arguments["limit"] = int(arguments.get("limit", SMALL_ROWS))
    return _ROUTES[f"GET {path}"], arguments


def _is_set(value: object) -> bool:
    """A filter without a condition is as good as none."""
    if isinstance(value, dict) and value.get("$") == "Filter":
        return any(_is_set(field) for name, field in value.items() if name != "$")
    return value is not False and value not in _EMPTY


def _is_scalar(value: object) -> bool:
    if isinstance(value, str):
        return len(value) <= SMALL_TEXT_CHARACTERS
    return isinstance(value, int | float | None)


def _is_collection(where: object) -> bool:
    if isinstance(where, dict) and where.get("$") == "Filter":
        conditions = {name for name, field in where.items() if _is_set(field)}
        return conditions == {"$", "collection"} and _is_scalar(where["collection"])
    return _is_scalar(where)


def _only_waits(operation: _Operation) -> bool:
    if operation.name in _ABOUT_A_JOB:
        return all(map(_is_scalar, operation.arguments.values()))
    if operation.name not in _RUN_BY_WORKERS or not caller.may("write"):
        return False
    others = dict(operation.arguments)
    return _is_collection(others.pop("where", None)) and all(map(_is_scalar, others.values()))


def _is_small(store: Store, operation: _Operation) -> bool:
    name, options = operation.name, dict(operation.arguments)
    # Each case takes out the arguments that it has judged, and names the options that may remain.
    allowed: set[str] = set()
    if name in _CONSTANT:
        small, allowed = True, {"name"}
    elif name == "show":
        record = options.pop("ref")
        small = isinstance(record, str) and record in store
    elif name == "list":
        small = 0 <= options.pop("limit") <= SMALL_ROWS
        small = small and _is_collection(options.pop("where", None))
        allowed = {"offset", "collection"}
    elif name == "count":
        small = _is_collection(options.pop("where", None))
    elif name == "distance":
        first = _leaves(store, options.pop("first"))
        second = _leaves(store, options.pop("second"))
        metric = metric_named(options.pop("metric", "triplet"))
        small, allowed = metric.steps(3 * first, 3 * second) <= SMALL_PAIR_STEPS, {"taxa"}
    elif name == "nearest":
        small, allowed = _is_small_search(store, options), _SEARCH_OPTIONS
    else:
        return False
    return small and options.keys() <= allowed and all(map(_is_scalar, options.values()))


def _is_small_search(store: Store, options: dict[str, Any]) -> bool:
    """One query of the one index that the daemon keeps: the whole store's, by triplets."""
    query = options.pop("query")
    if isinstance(query, dict) and len(query) == 1:
        query = list(query.values())
    if isinstance(query, list) and len(query) == 1:
        (query,) = query
    neighbours = options.pop("k", None)
    if neighbours is None and options.keys() & {"within", "within_normalized"}:
        return False  # any number may be that near
    if (neighbours or 0) > SMALL_ROWS or options.get("metric", "triplet") != "triplet":
        return False
    views = store._indexes.views.values()
    indexed = sum(segment.length for view in views for segment, _ in view.index.parts)
    return metric_named("triplet").steps(3 * _leaves(store, query), indexed) <= SMALL_SEARCH_STEPS


def _leaves(store: Store, subject: Any) -> int:
    """The leaves of a small network without cycles. For anything else it raises `ValueError`."""
    if isinstance(subject, str):
        leaves = _stored_leaves(store, subject)
    elif isinstance(subject, _Newick):
        if not _PLAIN_TREE.fullmatch(subject.text):
            raise ValueError("it is no plain tree")
        leaves = subject.text.count(",") + 1
    elif subject.keys() == {"$", "graph"} and subject["$"] == "Network":
        graph = subject["graph"]
        if not len(set(graph["heads"])) == len(graph["heads"]) == len(graph["labels"]) - 1:
            raise ValueError("it is no tree")
        leaves = len(graph["labels"]) - len(set(graph["tails"]))
    else:
        raise ValueError("it has options, or is a system")
    if leaves > SMALL_LEAVES:
        raise ValueError("it is large")
    return int(leaves)


def _stored_leaves(store: Store, name: str) -> int:
    with store._database.read() as connection:
        if local.access.lookup(connection, name) is None:
            raise LookupError(name)  # looking for a similar name is work too
        leaves, roots = local.searches.most_blocks(connection, name)
    if not roots:
        raise ValueError("it is a system, or has cycles")
    return leaves
