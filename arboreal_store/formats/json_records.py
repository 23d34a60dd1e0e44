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

_FORMAT, _VERSION = "arboreal-store", 1
_CARRIED = tuple(vars(RecordMetadata()))


def read_json(text: Text) -> Iterator[Entry]:
    whole = text.whole()
    # Real files spend more than eight characters on each, and each takes ten times that to hold.
    most = limits.ARCS + len(whole) // 8
    limits.check(whole.count("[") + whole.count("{"), most, "lists and objects, for its size")
    try:
        document = json.loads(whole)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"the JSON is not well formed: {error.msg}", place) from None
    except (RecursionError, ValueError):
        raise InputError(
            "the JSON is nested too deeply (past some 450 levels of a tree), "
            "or holds too long a number"
        ) from None
    if isinstance(document, dict) and is_auspice(document):
        yield from auspice_entries(document)
        return
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError("only the JSON that `arboreal export` or Auspice has can be read")
    if document.get("version") != _VERSION or not isinstance(document.get("records"), list):
        raise InputError(f"this release reads version {_VERSION} of the JSON, with its records")
    for record in document["records"]:
        known = record if isinstance(record, dict) else {}
        name, extras = known.get("name"), {key: known[key] for key in _CARRIED if key in known}
        title = name if isinstance(name, str) else ""
        parse = partial(_parse, record)
        yield Entry(title, "", parse, extras=extras, weight=parsed_weight(parse))


def _texts(data: dict[str, Any]) -> dict[str, str]:
    return {name: str(value) for name, value in data.items() if value is not None}


def _uncompared(record: dict[str, Any]) -> PairMask | None:
    """For each taxon, the JSON has the numbers of the earlier ones that it never met."""
    if "uncompared" not in record:
        return None
    check_table_size(taxa := len(record["taxa"]))
    mask = np.zeros((taxa, taxa), bool)
    for row, others in zip(mask, record["uncompared"], strict=True):
        if not all(type(other) is int and other >= 0 for other in others):
            raise ValueError("`uncompared` holds the numbers of taxa")
        row[others] = True
    return mask


def _parse(record: Any) -> Graph | System:
    try:
        if record["kind"] == "table":
            cut = {name: record[name] for name in ("unrelated_above", "tie") if name in record}
            taxa = list(map(str, record["taxa"]))
            return DistanceTable(taxa, record["distances"], uncompared=_uncompared(record), **cut)
        if record["kind"] == "system":
            system = SystemBuilder()
            for each in record["items"]:
                labels = [str(each[name]) for name in "xyz" if name != "z" or "z" in each]
                system.add(labels, weight_of(str(each.get("weight", 1))), 0)
            return system.build()
        builder = GraphBuilder()
        builder.data = _texts(record.get("data", {}))
        for at, vertex in enumerate(record["vertices"]):
            builder.vertex(at, _texts(vertex))
        for tail, head, data in record["arcs"]:
            if tail not in builder.numbers or head not in builder.numbers:
                raise InputError(f"the arc from {tail!r} to {head!r} names no vertex")
            builder.arc(tail, head, _texts(data))
        return builder.build()
    except (AttributeError, LookupError, TypeError, UsageError, ValueError) as error:
        raise InputError(f"a part of the record is missing or of the wrong kind: {error}") from None


def write_json(records: Iterable[Named], output: Output) -> Iterator[str]:
    dumps = partial(json.dumps, ensure_ascii=False)
    yield f'{{"format": "{_FORMAT}", "version": {_VERSION}, "records": ['
    for number, record in enumerate(records):
        name, subject = record
        start = {"name": name, **(vars(record.carried) if isinstance(record, Item) else {})}
        yield ",\n" if number else "\n"
        if isinstance(subject, DistanceTable):
            head = {**start, "kind": "table", "taxa": subject.taxa, "tie": subject.tie}
            if subject.uncompared is not None:
                earlier = np.tril(subject.uncompared)
                head["uncompared"] = [np.flatnonzero(row).tolist() for row in earlier]
            yield (
                dumps(head | {"unrelated_above": subject.unrelated_above})[:-1] + ', "distances": ['
            )
            for at, row in enumerate(subject.distances):
                yield (",\n" if at else "\n") + dumps(row.tolist()).replace("Infinity", "null")
            yield "]}"
            continue
        if isinstance(subject, System):
            yield dumps(start)[:-1] + ', "kind": "system", "items": ['
            for at, (each, weight) in enumerate(zip(subject, weights_of(subject), strict=True)):
                weighted = {"weight": float(weight)} if subject.weighted else {}
                yield (",\n" if at else "\n") + dumps(each._asdict() | weighted)
            yield "]}"
            continue
        graph = output.graph(name, subject)
        vertices = [{"label": text} | graph.of_vertex(v) for v, text in enumerate(graph.labels)]
        ends = enumerate(zip(graph.tails, graph.heads, strict=True))
        arcs = [[tail, head, graph.of_arc(at)] for at, (tail, head) in ends]
        content = {"kind": "network", "data": graph.data, "vertices": vertices, "arcs": arcs}
        yield dumps({**start, **content})
    yield "\n]}\n"
