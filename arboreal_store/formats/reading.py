"""Reading a file of any format into networks and systems."""

from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from ..errors import InputError
from ..phylo import editing, rooting
from ..phylo.graph import Graph, VertexError
from ..phylo.network import Network, network_of
from ..phylo.system import System
from ..phylo.taxa import check_text
from ..progress import Progress, silent
from .arcs import read_arcs
from .detect import detect
from .dot import read_dot
from .graphml import read_gml, read_graphml
from .json_records import read_json
from .newick import read_newick
from .nexml import read_nexml
from .nexus import read_nexus
from .options import Reading
from .phyloxml import read_phyloxml
from .source import Source
from .system_text import read_system
from .text import Entry, Text

_READERS: dict[str, Callable[[Text], Iterator[Entry]]] = {
    "newick": read_newick,
    "nexus": read_nexus,
    "nexml": read_nexml,
    "phyloxml": read_phyloxml,
    "arcs": read_arcs,
    "dot": read_dot,
    "graphml": read_graphml,
    "gml": read_gml,
    "json": read_json,
    "system": read_system,
}


class Found(NamedTuple):
    position: int  # in the file, from 1
    subject: Network | System


class Reader:
    """Iterate over it once. After that it knows the names, the warnings and what was skipped."""

    def __init__(self, source: Source, options: Reading, progress: Progress = silent) -> None:
        self.source, self.options = source, options
        self.format = ""
        self.skipped: list[str] = []
        self._progress, self._reached = progress, ("", 0.0)
        self._text = Text(source, options.encoding, self._report)
        self._titles: list[str] = []
        self._seen: Counter[str] = Counter()

    def __iter__(self) -> Iterator[Found]:
        try:
            self.format = self.options.format or ""
            if self.format in ("", "csv", "tsv"):  # a table may hold arcs or triplets
                self.format = detect(self._text)
            burnin = self._burnin()
            for entry in _READERS[self.format](self._text):
                self._titles.append(entry.name)
                position = len(self._titles)
                self._progress(*self._reached)  # a chance to stop between slow records
                if position > burnin and not (position - burnin - 1) % self.options.thin:
                    try:
                        yield Found(position, self._subject(entry))
                    except InputError as error:
                        self._refuse(self._placed(error, entry, position))
            if len(self._titles) <= burnin:
                raise InputError(
                    f"--burnin {burnin} leaves none of its {len(self._titles)} records"
                    if self._titles
                    else f"it holds no record in the {self.format} format"
                )
        except InputError as error:
            self._refuse(
                error
                if error.place.startswith(self.source.name)
                else error.within(self.source.name)
            )

    def suffixes(self) -> list[str]:
        """What follows the stem in the name of each record of the file."""
        titles = self._titles
        if len(titles) == 1:
            return [""]
        try:
            named = len({check_text(title, "name") for title in titles} - {""}) == len(titles)
        except InputError:
            named = False
        return [f"/{title if named else position}" for position, title in enumerate(titles, 1)]

    def warnings(self) -> list[str]:
        found, seen = list(self._text.warnings), self._seen
        if seen["unrooted"]:
            found.append(
                f"{seen['unrooted']:,} of {seen['networks']:,} have three or more children at the "
                "root, which usually means an unrooted tree; triplets depend on the root, so "
                "consider --outgroup or --midpoint"
            )
        if seen["split outgroup"]:
            found.append(
                f"in {seen['split outgroup']:,} of {seen['networks']:,} the outgroup is not one "
                "clade, so only its first taxa were used"
            )
        if self.options.least_support and not seen["supported"]:
            found.append("--collapse-below found no support values")
        return [f"{self.source.name}: {warning}" for warning in found]

    def _report(self, step: str, done: float) -> None:
        self._reached = step, done
        self._progress(step, done)

    def _burnin(self) -> int:
        if isinstance(self.options.burnin, int):
            return self.options.burnin
        records = sum(1 for _ in _READERS[self.format](self._text))
        return int(records * Fraction(self.options.burnin[:-1]) / 100)

    def _subject(self, entry: Entry) -> Network | System:
        parsed, options = entry.parse(), self.options
        if isinstance(parsed, System):
            if options.outgroup or options.midpoint or options.split_root:
                raise InputError("this is a system, which has no root to move")
            return parsed
        network = network_of(parsed)  # first as written, so that a fault has its place in the file
        if (edited := self._edited(parsed)) is not parsed:
            try:
                network = network_of(edited)
            except VertexError as error:
                raise InputError(error.cause) from None
        self._seen["networks"] += 1
        if len(network.children[-1]) > 2 and len(network.roots) == 1:
            rooted = options.outgroup or options.midpoint or "[&R]" in parsed.data.get("note", "")
            self._seen["unrooted"] += not rooted
        return network

    def _edited(self, graph: Graph) -> Graph:
        options = self.options
        if options.split_root:
            graph = editing.split_root(graph)
        if options.least_support:
            graph, supported = editing.collapse_below(graph, options.least_support)
            self._seen["supported"] += supported
        if options.outgroup:
            graph, whole = rooting.root_at_outgroup(graph, options.outgroup)
            self._seen["split outgroup"] += not whole
        if options.midpoint:
            graph = rooting.root_at_midpoint(graph)
        return graph

    def _placed(self, error: InputError, entry: Entry, position: int) -> InputError:
        place = error.place or (isinstance(error, VertexError) and entry.locate(error.vertex))
        record = f"record {position}" if position > 1 or self.format != "system" else ""
        kind = InputError if isinstance(error, VertexError) else type(error)
        return kind(error.cause, place or entry.place).within(record).within(self.source.name)

    def _refuse(self, error: InputError) -> None:
        if not self.options.skip_bad:
            raise error from None
        self.skipped.append(str(error))
