"""Systems as text, one triplet or duet a line, or as a table with a header."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise

from ...errors import InputError, LimitError
from ...phylo.arrays import run_starts
from ...phylo.model.network import Network
from ...phylo.systems.system import BITS, NO_LEAF, System, chunks, decode, weights_of
from ...phylo.taxa import quoted, spelled
from ..entry import Entry
from ..export import Named, Output
from ..tables.cells import MISSING, bare_delimiter, check_width, number_cell, rows
from ..tables.headers import NO_ROW, Header, find_header
from ..text.decoding import Text
from ..text.scanner import unquoted
from .builder import SystemBuilder
from .lines import parse_line, weight_of

_NEXT_SYSTEM = re.compile(r"# system: (.*)")
_COMMENT_OR_QUOTED = re.compile(r"(?m)(?:#|//).*|'[^'\n]*'")
_LINE_BY_LINE = 30_000  # Python reads so many lines before the compiled reader would have loaded


def read_system(text: Text) -> Iterator[Entry]:
    header = find_header(text.head, text.source.suffix) or _implied_header(text.head)
    if header and header.kind == "system":
        yield from _read_table(text, header)
    else:
        yield from _read_lines(text)


def _implied_header(head: str) -> Header | None:
    """Cells that hold blanks must be read as a table, or they would be cut into several words."""
    delimiter = bare_delimiter(head)
    if delimiter and "|" not in head and re.search(r"\w \w", _COMMENT_OR_QUOTED.sub("", head)):
        return Header("system", delimiter, NO_ROW, ["x", "y", "z", "weight"], [0, 1, 2])
    return None


def _read_lines(text: Text) -> Iterator[Entry]:
    name = ""
    builder = SystemBuilder()
    line = 1
    for chunk in text.chunks():
        if line > _LINE_BY_LINE and not builder.fault:
            from .bulk import add_in_bulk

            if add_in_bulk(chunk, line, builder):
                line += chunk.count("\n")
                continue
        for content in chunk.removesuffix("\n").split("\n"):
            if next_system := _NEXT_SYSTEM.match(content):
                if name or builder.size or builder.fault:
                    yield Entry(name, "", builder.build)
                name = unquoted(next_system[1].strip())
                builder = SystemBuilder()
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
    name_column = header.column("record")
    weight_column = header.column("weight")
    for column, title in enumerate(header.names):
        if title and column not in (*header.ends, name_column, weight_column):
            text.warn(f"the column {title!r} is no part of a set of triplets, and was passed over")

    builders: dict[str, SystemBuilder] = {}
    first_unweighted_line: dict[str, int] = {}  # for each system
    weighted: set[str] = set()
    for line, cells in islice(table, header.row + 1, None):
        if len(cells) == 1 and cells[0].startswith("#"):
            continue
        padded = cells + [""] * len(header.names)
        name = "" if name_column is None else padded[name_column]
        if name not in builders:
            builders[name] = SystemBuilder()
        builder = builders[name]
        first, second, outgroup = (padded[column] for column in header.ends)
        if outgroup == "NA":
            text.warn("the outgroup NA was read as a taxon; for a duet, leave that cell empty")
        weight_cell = "" if weight_column is None else number_cell(padded[weight_column], text)
        try:
            check_width((line, cells), header.names)
            weight = None if weight_cell in MISSING else weight_of(weight_cell)
            builder.add([first, second, outgroup] if outgroup else [first, second], weight, line)
            if weight is None:
                first_unweighted_line.setdefault(name, line)
            elif weight != 1:
                weighted.add(name)
        except LimitError:
            raise
        except InputError as error:
            builder.refuse(InputError(error.cause), line)

    for name, builder in builders.items():
        if name in weighted and name in first_unweighted_line:
            fault = InputError("this row has no weight, though others do; give it a weight, or 0")
            builder.refuse(fault, first_unweighted_line[name])
        yield Entry(name, "", builder.build)


def _systems(records: Iterable[Named]) -> tuple[bool, Iterator[tuple[str, System]]]:
    """Tell whether there are several records, and give the name and the system of each."""
    remaining = iter(records)
    first_two = list(islice(remaining, 2))
    systems = (
        (name, subject.system() if isinstance(subject, Network) else subject)
        for name, subject in chain(first_two, remaining)
    )
    return len(first_two) > 1, systems


def write_system(records: Iterable[Named], output: Output) -> Iterator[str]:
    several, systems = _systems(records)
    for name, system in systems:
        if several:
            yield f"# system: {_spelled_name(name)}\n"
        yield from _system_text(system)


def _system_text(system: System) -> Iterator[str]:
    labels = dict(enumerate(map(spelled, system.taxa)))
    outgroups = {leaf: f" {label}" for leaf, label in labels.items()} | {NO_LEAF: ""}
    for codes, weights in zip(chunks(system._codes), chunks(weights_of(system)), strict=True):
        # The lowest bits of a code are its outgroup, and the bits above them are its pair.
        endings = [outgroups[leaf] for leaf in (codes & NO_LEAF).tolist()]
        if system.weighted:
            endings = [
                f"{ending} : {weight!r}"
                for ending, weight in zip(endings, weights.tolist(), strict=True)
            ]
        # Codes are sorted, so all the lines of one pair are written with a single join.
        starts = run_starts(codes >> BITS).tolist()
        parts = []
        for start, stop in pairwise([*starts, len(endings)]):
            x, y, _ = decode(int(codes[start]))
            pair = f"{labels[x]} {labels[y]} |"
            parts.append(pair + f"\n{pair}".join(endings[start:stop]) + "\n")
        yield "".join(parts)


def _spelled_name(name: str) -> str:
    """Quote the name only where reading would change it."""
    return name if unquoted(name.strip()) == name else quoted(name)


def system_table(records: Iterable[Named]) -> Iterator[list[object]]:
    several, systems = _systems(records)
    name_heading = ["system"] if several else []
    yield [*name_heading, "first", "second", "outgroup", "weight"]
    for name, system in systems:
        name_cell = [name] if several else []
        for labels, weight in zip(system, map(float, weights_of(system)), strict=True):
            first, second, outgroup = [*labels, ""][:3]
            yield [*name_cell, first, second, outgroup, weight]
