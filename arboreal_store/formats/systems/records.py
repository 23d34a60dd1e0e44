"""Systems as text, one triplet or duet a line, or as a table with a header."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from ...errors import InputError, LimitError
from ...phylo.arrays import run_starts
from ...phylo.model.network import Network
from ...phylo.systems.system import BITS, NO_LEAF, System, chunks, decode, weights_of
from ...phylo.taxa import quoted, spelled
from ..entry import Entry
from ..export import Named, Output
from ..tables.cells import MISSING, bare_delimiter, check_width, number_cell, rows
from ..tables.headers import Header, find_header
from ..text.decoding import Text
from ..text.scanner import unquoted
from .builder import SystemBuilder
from .lines import parse_line, weight_of

_NEXT_SYSTEM = re.compile(r"# system: (.*)")
_COMMENTS = re.compile(r"(?m)(?:#|//).*|'[^'\n]*'")
_LINE_BY_LINE = 30_000  # up to here Python is done before the compiled reader has loaded


def read_system(text: Text) -> Iterator[Entry]:
    header = find_header(text.head, text.source.suffix)
    delimiter = bare_delimiter(text.head)
    if (
        not header
        and delimiter
        and "|" not in text.head
        and re.search(r"\w \w", _COMMENTS.sub("", text.head))
    ):
        # Cells that hold blanks would be cut into several words.
        header = Header("system", delimiter, -1, ["x", "y", "z", "weight"], [0, 1, 2])
    if header and header.kind == "system":
        yield from _read_table(text, header)
        return
    name, builder, line = "", SystemBuilder(), 1
    for chunk in text.chunks():
        if line > _LINE_BY_LINE and not builder.fault:
            from .bulk import add_in_bulk

            if add_in_bulk(chunk, line, builder):
                line += chunk.count("\n")
                continue
        for content in chunk.removesuffix("\n").split("\n"):
            if started := _NEXT_SYSTEM.match(content):
                if name or builder.size or builder.fault:
                    yield Entry(name, "", builder.build)
                name, builder = unquoted(started[1].strip()), SystemBuilder()
            elif not builder.fault:
                try:
                    for labels, weight in parse_line(content):
                        builder.add(labels, weight, line)
                except LimitError:
                    raise
                except InputError as error:
                    builder.refuse(error, line)
            line += 1
    yield Entry(name, "", builder.build)


def _read_table(text: Text, header: Header) -> Iterator[Entry]:
    table = rows(text.lines(), header.delimiter)
    builders: dict[str, SystemBuilder] = {}
    unweighted: dict[str, int] = {}  # for each system, the first line without a weight
    weighted: set[str] = set()
    name_at, weight_at = header.column("record"), header.column("weight")
    for at, column in enumerate(header.names):
        if column and at not in (*header.ends, name_at, weight_at):
            text.warn(f"the column {column!r} is no part of a system, and was passed over")
    for line, cells in islice(table, header.row + 1, None):
        if len(cells) == 1 and cells[0].startswith("#"):
            continue
        padded = cells + [""] * len(header.names)
        name = "" if name_at is None else padded[name_at]
        builder = builders.get(name) or builders.setdefault(name, SystemBuilder())
        x, y, z = (padded[at] for at in header.ends)
        if z == "NA":
            text.warn("the outgroup NA was read as a taxon; for a duet, leave that cell empty")
        weight = "" if weight_at is None else number_cell(padded[weight_at], text)
        try:
            check_width((line, cells), header.names)
            value = None if weight in MISSING else weight_of(weight)
            builder.add([x, y, z] if z else [x, y], value, line)
            if value is None:
                unweighted.setdefault(name, line)
            elif value != 1:
                weighted.add(name)
        except LimitError:
            raise
        except InputError as error:
            builder.refuse(InputError(error.cause), line)
    for name, builder in builders.items():
        if name in weighted and name in unweighted:
            missing = InputError("this item has no weight, and others have; give one, or 0")
            builder.refuse(missing, unweighted[name])
        yield Entry(name, "", builder.build)


def systems(records: Iterable[Named]) -> tuple[bool, Iterator[tuple[str, System]]]:
    """Whether there are several, and the system of each record."""
    remaining = iter(records)
    first = list(islice(remaining, 2))
    return len(first) > 1, (
        (name, subject.system() if isinstance(subject, Network) else subject)
        for name, subject in chain(first, remaining)
    )


def write_system(records: Iterable[Named], output: Output) -> Iterator[str]:
    several, each = systems(records)
    for name, system in each:
        if several:
            yield f"# system: {_spelled_name(name)}\n"
        labels = dict(enumerate(map(spelled, system.taxa)))
        outgroups = {leaf: f" {label}" for leaf, label in labels.items()} | {NO_LEAF: ""}
        for codes, weights in zip(chunks(system._codes), chunks(weights_of(system)), strict=True):
            ends = [outgroups[leaf] for leaf in (codes & NO_LEAF).tolist()]
            if system.weighted:
                ends = [f"{end} : {w!r}" for end, w in zip(ends, weights.tolist(), strict=True)]
            starts = run_starts(codes >> BITS).tolist()
            parts = []
            for start, stop in zip(starts, [*starts[1:], len(ends)], strict=True):
                x, y, _ = decode(int(codes[start]))
                pair = f"{labels[x]} {labels[y]} |"
                parts.append(pair + f"\n{pair}".join(ends[start:stop]) + "\n")
            yield "".join(parts)


def _spelled_name(name: str) -> str:
    """In quotes only where reading would change it."""
    return name if unquoted(name.strip()) == name else quoted(name)


def system_table(records: Iterable[Named]) -> Iterator[list[object]]:
    several, each = systems(records)
    yield [*["system"] * several, "first", "second", "outgroup", "weight"]
    for name, system in each:
        for labels, weight in zip(system, map(float, weights_of(system)), strict=True):
            yield [*[name] * several, *[*labels, ""][:3], weight]
