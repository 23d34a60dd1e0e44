"""Our own JSON, the one format that holds every record whole, and the way in for Auspice's."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, UsageError
from ..phylo.graphs.graph import Graph, GraphBuilder
from ..phylo.model.table import DistanceTable, PairMask, check_table_size
from ..phylo.systems.system import System, weights_of
from .carried import Item, RecordMetadata
from .entry import Entry, parsed_weight
from .export import Named, Output
from .graphs.auspice import auspice_entries, is_auspice
from .systems.builder import SystemBuilder
from .systems.lines import weight_of
from .text.decoding import Text

_FORMAT = "arboreal-store"
_VERSION = 1
_METADATA_KEYS = tuple(vars(RecordMetadata()))
# Real files spend more than this on each list or object, which takes ten times as much to hold.
_CHARACTERS_PER_CONTAINER = 8

_dumps = partial(json.dumps, ensure_ascii=False)


def read_json(text: Text) -> Iterator[Entry]:
    document = load_document(text.whole())
    if isinstance(document, dict) and is_auspice(document):
        yield from auspice_entries(document)
        return
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError("only the JSON that `arboreal export` or Auspice writes can be read")
    if document.get("version") != _VERSION or not isinstance(document.get("records"), list):
        raise InputError(
            f"this release reads only version {_VERSION} of the JSON, which has a list of records"
        )
    for record in document["records"]:
        fields = record if isinstance(record, dict) else {}
        name = fields.get("name")
        title = name if isinstance(name, str) else ""
        metadata = {key: fields[key] for key in _METADATA_KEYS if key in fields}
        parse = partial(_parse_record, record)
        yield Entry(title, "", parse, extras=metadata, weight=parsed_weight(parse))


def load_document(content: str) -> Any:
    containers = content.count("[") + content.count("{")
    allowed = limits.ARCS + len(content) // _CHARACTERS_PER_CONTAINER
    limits.check(containers, allowed, "lists and objects, for its size")
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"the JSON is not well formed: {error.msg}", place) from None
    except (RecursionError, ValueError):
        raise InputError(
            "the JSON is nested too deeply (past some 450 levels of a tree), "
            "or holds too long a number"
        ) from None


def _parse_record(record: Any) -> Graph | System:
    try:
        if record["kind"] == "table":
            return _parse_table(record)
        if record["kind"] == "system":
            return _parse_system(record)
        return _parse_graph(record)
    except (AttributeError, LookupError, TypeError, UsageError, ValueError) as error:
        raise InputError(f"a part of the record is missing or of the wrong kind: {error}") from None


def _parse_table(record: dict[str, Any]) -> DistanceTable:
    cutoffs = {name: record[name] for name in ("unrelated_above", "tie") if name in record}
    taxa = list(map(str, record["taxa"]))
    return DistanceTable(taxa, record["distances"], uncompared=_uncompared(record), **cutoffs)


def _uncompared(record: dict[str, Any]) -> PairMask | None:
    """Read the lists that give, for each taxon, the earlier taxa it was never compared with."""
    if "uncompared" not in record:
        return None
    size = len(record["taxa"])
    check_table_size(size)
    mask = np.zeros((size, size), bool)
    for row, others in zip(mask, record["uncompared"], strict=True):
        if not all(type(other) is int and other >= 0 for other in others):
            raise ValueError("`uncompared` must hold the numbers of taxa")
        row[others] = True
    return mask


def _parse_system(record: dict[str, Any]) -> System:
    builder = SystemBuilder()
    for item in record["items"]:
        labels = [str(item["x"]), str(item["y"])]
        if "z" in item:  # a duet has no third taxon
            labels.append(str(item["z"]))
        builder.add(labels, weight_of(str(item.get("weight", 1))), 0)
    return builder.build()


def _parse_graph(record: dict[str, Any]) -> Graph:
    builder = GraphBuilder()
    builder.data = _as_texts(record.get("data", {}))
    for vertex, data in enumerate(record["vertices"]):
        builder.vertex(vertex, _as_texts(data))
    for tail, head, data in record["arcs"]:
        if tail not in builder.numbers or head not in builder.numbers:
            raise InputError(f"the branch from {tail!r} to {head!r} names a node that is missing")
        builder.arc(tail, head, _as_texts(data))
    return builder.build()


def _as_texts(data: dict[str, Any]) -> dict[str, str]:
    return {name: str(value) for name, value in data.items() if value is not None}


def write_json(records: Iterable[Named], output: Output) -> Iterator[str]:
    yield f'{{"format": "{_FORMAT}", "version": {_VERSION}, "records": ['
    for index, record in enumerate(records):
        name, subject = record
        fields: dict[str, Any] = {"name": name}
        if isinstance(record, Item):
            fields |= vars(record.carried)
        yield ",\n" if index else "\n"
        if isinstance(subject, DistanceTable):
            yield from _table_text(fields, subject)
        elif isinstance(subject, System):
            yield from _system_text(fields, subject)
        else:
            yield _graph_text(fields, output.graph(name, subject))
    yield "\n]}\n"


def _table_text(fields: dict[str, Any], table: DistanceTable) -> Iterator[str]:
    fields = fields | {"kind": "table", "taxa": table.taxa, "tie": table.tie}
    if table.uncompared is not None:
        fields["uncompared"] = [np.flatnonzero(row).tolist() for row in np.tril(table.uncompared)]
    fields["unrelated_above"] = table.unrelated_above
    rows = (_dumps(row.tolist()).replace("Infinity", "null") for row in table.distances)
    return _object_with_long_list(fields, "distances", rows)


def _system_text(fields: dict[str, Any], system: System) -> Iterator[str]:
    def items() -> Iterator[str]:
        for item, weight in zip(system, weights_of(system), strict=True):
            weighting = {"weight": float(weight)} if system.weighted else {}
            yield _dumps(item._asdict() | weighting)

    return _object_with_long_list(fields | {"kind": "system"}, "items", items())


def _object_with_long_list(fields: dict[str, Any], key: str, lines: Iterable[str]) -> Iterator[str]:
    """Write an object whose last member is a list, without holding that list in memory."""
    yield _dumps(fields).removesuffix("}") + f', "{key}": ['
    for index, line in enumerate(lines):
        yield (",\n" if index else "\n") + line
    yield "]}"


def _graph_text(fields: dict[str, Any], graph: Graph) -> str:
    vertices = [
        {"label": label} | graph.of_vertex(vertex) for vertex, label in enumerate(graph.labels)
    ]
    ends = zip(graph.tails, graph.heads, strict=True)
    arcs = [[tail, head, graph.of_arc(arc)] for arc, (tail, head) in enumerate(ends)]
    content = {"kind": "network", "data": graph.data, "vertices": vertices, "arcs": arcs}
    return _dumps(fields | content)
