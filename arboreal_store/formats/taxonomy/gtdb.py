"""Sheets with a genome in the first column, and a lineage such as ``d__Bacteria;p__…`` in another.

They are read row by row, since GTDB's own have hundreds of thousands.
"""

import re
from collections.abc import Collection, Iterator

from ...errors import InputError
from ..tables.cells import delimiter_of, heading, raw_rows
from ..text.decoding import Text
from .matches import USUAL_RANKS, Match, Matches, search_key

_RANK_OF_LETTER = {rank[0]: rank for rank in USUAL_RANKS}
_LINEAGE_HEADINGS = ("gtdbtaxonomy", "classification")  # in GTDB's metadata, and from GTDB-Tk
_LINEAGE_START = re.compile(r"\s*[dk]__")
_STEP = re.compile(rf"(?P<letter>[{''.join(_RANK_OF_LETTER)}])__(?P<name>.*)")
_DATABASE_PREFIX = re.compile(r"\A(rs|gb) (?=gc[af] )")  # RefSeq or GenBank, in a search key
_NO_LINEAGES = (
    "this is neither NCBI's dump, with names.dmp and nodes.dmp, nor a sheet with lineages such as "
    "d__Bacteria;p__Bacillota. For a sheet with a column for each rank, use `arboreal taxa tag`"
)


def find_in_sheet(text: Text, keys: Collection[str]) -> Matches:
    """Find the genomes that have these names, and the species and higher taxa that do."""
    found: Matches = {}
    seen = set()
    for line, genome, lineage in _lineages(text):
        key = search_key(genome)
        for name in {key, _DATABASE_PREFIX.sub("", key)}:
            if name in keys:
                found.setdefault(name, []).append(_match(genome, _steps(lineage, line)))
        if lineage in seen:
            continue
        seen.add(lineage)
        steps = _steps(lineage, line)
        for depth, (_, name) in enumerate(steps, 1):
            if search_key(name) in keys:
                found.setdefault(search_key(name), []).append(_match(name, steps[:depth]))
    return found


def _lineages(text: Text) -> Iterator[tuple[int, str, str]]:
    """Yield the line, the genome and the lineage of each row that has one."""
    delimiter = "\t" if "\t" in text.head else "," if "," in text.head else delimiter_of(text.head)
    column = None
    has_any = False
    for line, cells in raw_rows(text.lines(), delimiter):
        column = column or _lineage_column(cells)
        if column and column < len(cells) and _LINEAGE_START.match(cells[column]):
            has_any = True
            yield line, cells[0].strip(), cells[column]
    if not has_any:
        raise InputError(_NO_LINEAGES)


def _lineage_column(cells: list[str]) -> int | None:
    for column, cell in enumerate(cells[1:], 1):
        if heading(cell) in _LINEAGE_HEADINGS or _LINEAGE_START.match(cell):
            return column
    return None


def _steps(lineage: str, line: int) -> list[tuple[str, str]]:
    """Give each rank with its name. One that is not assigned, such as a bare s__, is left out."""
    steps = []
    for part in filter(None, map(str.strip, lineage.split(";"))):
        step = _STEP.fullmatch(part)
        if not step:
            cause = f"{part[:40]!r} is not a rank and a name, such as g__Escherichia"
            raise InputError(cause, f"line {line}")
        if step["name"]:
            steps.append((_RANK_OF_LETTER[step["letter"]], step["name"]))
    return steps


def _match(name: str, steps: list[tuple[str, str]]) -> Match:
    return Match(name, ";".join(f"{rank[0]}__{taxon}" for rank, taxon in steps), dict(steps))
