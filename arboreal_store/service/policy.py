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
from ..api.remote import wire
from ..api.store import Store
from ..errors import ArborealError
from ..phylo.metrics.registry import metric_named
from ..store.database import caller
from .served_methods import method_named

CALL_PREFIX = "/v1/call/"
ALWAYS_AT_ONCE = ("/health", "/metrics")  # they take no arguments

# A request within these bounds counts as small.
SMALL_BODY_BYTES = 64 * 2**10
SMALL_TEXT_CHARACTERS = 1_000  # of a name, or of a URL's query
SMALL_LEAVES = 2_000
SMALL_SEARCH_STEPS = 2e9  # of a kernel: some 50 ms
SMALL_PAIR_STEPS = 2e7  # also some 50 ms, since one pair cannot use vector instructions
SMALL_ROWS = 100
SMALL_AT_ONCE = 4  # how many small requests run at the same time

# A request in a separate process needs a long turn to run to its end. While all long turns are
# taken, it gets one short trial, in case that is enough. See `isolation.turns`.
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

# The defaults of --max-time and --max-memory.
_DEFAULT_SECONDS = 3600
_LEAST_DEFAULT_BYTES = 2 * 2**30


@dataclass(frozen=True)
class RequestLimits:
    """How long one request may run in its process, and how large that process may grow."""

    max_seconds: float
    max_bytes: int

    @classmethod
    def with_defaults(cls, max_seconds: float | None, max_bytes: int | None) -> "RequestLimits":
        """Make the limits, with the default in place of each None."""
        share_of_memory = psutil.virtual_memory().total // LONG_TURNS
        default_bytes = max(_LEAST_DEFAULT_BYTES, share_of_memory)
        return cls(max_seconds or _DEFAULT_SECONDS, max_bytes or default_bytes)


class Place(Enum):
    SMALL = "a short query, in the daemon's own process"
    WAITING = "in the daemon's own process, where it only waits for a job"
    SEPARATE = "in a separate process"


_METHOD_OF_ROUTE = {
    "GET /v1/openapi.json": "openapi",
    "GET /v1/records": "list",
    "GET /v1/collections": "collections.list",
    "POST /v1/distance": "distance",
    "POST /v1/nearest": "nearest",
}
_ROUTES_OF_ONE_JOB = re.compile(r"GET /v1/jobs/[0-9]+|POST /v1/jobs/[0-9]+/(cancel|retry)")
_ALWAYS_SMALL = ("openapi", "__contains__", "collections.list", "jobs.counts", "jobs.daemons")
_ABOUT_A_JOB = ("jobs.get", "jobs.wait", "jobs.cancel")
_RUN_BY_WORKERS = ("reconstruct", "reconstruct_families", "sweep", "pool", "consensus")
_SEARCH_OPTIONS = {"taxa", "min_shared", "metric", "farthest", "within", "within_normalized"}
# Newick without comments, quotes or hybrids. Other text can say very much in few bytes.
_PLAIN_TREE = re.compile(r"(?=\()(?:[(),:][\w.|+/-]{0,100}+)++;?\s*")
_EMPTY_VALUES: tuple[object, ...] = (None, [], {"$": "tuple", "items": []})
_NUMBERS_PER_TIP = 3  # in the stream that a kernel walks


class _Operation(NamedTuple):
    """A request as a method of `Store`, with the arguments that it sets, still as JSON."""

    name: str
    arguments: dict[str, Any]


@dataclass(frozen=True)
class _Newick:
    """A network that a route's body gives as text, without reading options."""

    text: str


def is_search(scope: Scope) -> bool:
    """Tell a search, since searches have their own processes, which keep their indexes loaded."""
    return scope["path"] in ("/v1/nearest", f"{CALL_PREFIX}nearest")


def place_of(store: Store, scope: Scope, body: bytes) -> Place:
    """Choose where a request runs. Its body must be whole, and at most `SMALL_BODY_BYTES` long."""
    if len(scope["path"]) + len(scope["query_string"]) > SMALL_TEXT_CHARACTERS:
        return Place.SEPARATE
    if _ROUTES_OF_ONE_JOB.fullmatch(f"{scope['method']} {scope['path']}"):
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
    elif scope["query_string"]:  # which may name a frozen version
        raise ValueError("the request has a query besides its body")
    else:
        name = _METHOD_OF_ROUTE[f"{scope['method']} {path}"]
        arguments = json.loads(body, object_hook=_text_or_object)
    set_arguments = {key: value for key, value in arguments.items() if _is_set(value)}
    return _Operation(name, set_arguments)


def _text_or_object(members: dict[str, Any]) -> _Newick | dict[str, Any]:
    return _Newick(members["text"]) if members.keys() == {"text"} else members


def _call_arguments(store: Store, name: str, scope: Scope, body: bytes) -> dict[str, Any]:
    arguments = json.loads(body or b"{}")  # which fails if files follow
    if dict(scope["headers"]).get(b"content-type") == wire.CALL_MEDIA_TYPE.encode():
        arguments = arguments["arguments"]
    if not _is_scalar(arguments.pop("*max_steps", None)):
        raise TypeError("max_steps is not a number")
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
    return _METHOD_OF_ROUTE[f"GET {path}"], arguments


def _is_set(value: object) -> bool:
    """Tell whether an argument says anything. A filter without a condition does not."""
    if isinstance(value, dict) and value.get("$") == "Filter":
        return any(_is_set(field) for name, field in value.items() if name != "$")
    return value is not False and value not in _EMPTY_VALUES


def _is_scalar(value: object) -> bool:
    if isinstance(value, str):
        return len(value) <= SMALL_TEXT_CHARACTERS
    return isinstance(value, int | float | None)


def _is_at_most_a_collection(where: object) -> bool:
    """Tell whether `where` selects all records or one collection, both of which are cheap."""
    if isinstance(where, dict) and where.get("$") == "Filter":
        conditions = {name for name, field in where.items() if _is_set(field)}
        return conditions == {"$", "collection"} and _is_cheap_name(where["collection"])
    return _is_cheap_name(where)


def _is_cheap_name(collection: object) -> bool:
    """A name with an @ may be a frozen version, whose first reading takes long."""
    return _is_scalar(collection) and "@" not in str(collection)


def _only_waits(operation: _Operation) -> bool:
    """Tell whether the operation only looks at a job, or submits one and waits for it."""
    if operation.name in _ABOUT_A_JOB:
        return all(map(_is_scalar, operation.arguments.values()))
    if operation.name not in _RUN_BY_WORKERS or not caller.may("write"):
        return False
    options = dict(operation.arguments)
    where = options.pop("where", None)
    return _is_at_most_a_collection(where) and all(map(_is_scalar, options.values()))


def _is_small(store: Store, operation: _Operation) -> bool:
    # Each case takes out the arguments that it has judged, and names the options that may remain.
    options = dict(operation.arguments)
    may_remain: set[str] = set()
    if operation.name in _ALWAYS_SMALL:
        is_small = True
        may_remain = {"name"}
    elif operation.name == "show":
        record = options.pop("ref")
        is_small = isinstance(record, str) and record in store
    elif operation.name == "list":
        limit = options.pop("limit")
        where = options.pop("where", None) or options.pop("collection", None)
        is_small = 0 <= limit <= SMALL_ROWS and _is_at_most_a_collection(where)
        may_remain = {"offset"}
    elif operation.name == "count":
        is_small = _is_at_most_a_collection(options.pop("where", None))
    elif operation.name == "distance":
        is_small = _is_small_distance(store, options)
        may_remain = {"taxa"}
    elif operation.name == "nearest":
        is_small = _is_small_search(store, options)
        may_remain = _SEARCH_OPTIONS
    else:
        return False
    return is_small and options.keys() <= may_remain and all(map(_is_scalar, options.values()))


def _is_small_distance(store: Store, options: dict[str, Any]) -> bool:
    first_size = _NUMBERS_PER_TIP * _count_tips(store, options.pop("first"))
    second_size = _NUMBERS_PER_TIP * _count_tips(store, options.pop("second"))
    metric = metric_named(str(options.pop("metric", "triplet")))
    return metric.steps(first_size, second_size) <= SMALL_PAIR_STEPS


def _is_small_search(store: Store, options: dict[str, Any]) -> bool:
    """Accept one query of the only index that the daemon keeps: the whole store's, by triplets."""
    query = options.pop("query")
    if isinstance(query, dict) and len(query) == 1:
        query = list(query.values())
    if isinstance(query, list) and len(query) == 1:
        (query,) = query
    neighbours = options.pop("k", None)
    if neighbours is None and options.keys() & {"within", "within_normalized"}:
        return False  # any number of networks may be that near
    if (neighbours or 0) > SMALL_ROWS or options.get("metric", "triplet") != "triplet":
        return False
    views = store._indexes.views.values()
    index_size = sum(segment.length for view in views for segment, _ in view.index.parts)
    query_size = _NUMBERS_PER_TIP * _count_tips(store, query)
    return metric_named("triplet").steps(query_size, index_size) <= SMALL_SEARCH_STEPS


def _count_tips(store: Store, subject: Any) -> int:
    """Count the tips of a small network without cycles. Raise `ValueError` for anything else."""
    if isinstance(subject, str):
        tips = _count_stored_tips(store, subject)
    elif isinstance(subject, _Newick):
        if not _PLAIN_TREE.fullmatch(subject.text):
            raise ValueError("the text is not a plain tree")
        tips = subject.text.count(",") + 1
    elif subject.keys() == {"$", "graph"} and subject["$"] == "Network":
        tips = _count_graph_tips(subject["graph"])
    else:
        raise ValueError("the subject has reading options, or is a system")
    if tips > SMALL_LEAVES:
        raise ValueError("the network is large")
    return tips


def _count_graph_tips(graph: dict[str, Any]) -> int:
    nodes = len(graph["labels"])
    heads = graph["heads"]
    # In a tree, every node but the root is the head of exactly one arc.
    if not len(set(heads)) == len(heads) == nodes - 1:
        raise ValueError("the graph is not a tree")
    return nodes - len(set(graph["tails"]))


def _count_stored_tips(store: Store, name: str) -> int:
    with store._database.read() as connection:
        if local.access.lookup(connection, name) is None:
            raise LookupError(name)  # looking for a similar name is work too
        tips, roots = local.searches.block_bound(connection, name)
    if not roots:
        raise ValueError("the record is a system, or has cycles")
    return tips
