"""Reading a file of any format into networks and systems."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ..errors import InputError
from ..phylo import editing, rooting
from ..phylo.graph import Graph, VertexError
from ..phylo.network import Network, network_of
from ..phylo.system import System
from ..phylo.taxa import check_text, spelled_set, taxon_key
from ..progress import Progress, silent
from .detect import detect
from .entry import Entry
from .graphs.arcs import read_arcs
from .graphs.dot import read_dot
from .graphs.graphml import read_gml, read_graphml
from .graphs.nexml import read_nexml
from .graphs.phyloxml import read_phyloxml
from .json_records import read_json
from .newick.nexus import read_nexus
from .newick.records import read_newick
from .options import Reading
from .systems.records import read_system
from .text.decoding import Text
from .text.sources import Source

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


@dataclass
class Report:
    """What reading a file has shown, apart from its records."""

    file: str
    format: str = ""
    titles: list[str] = field(default_factory=list)  # of every record, wanted or not
    skipped: dict[int, str] = field(default_factory=dict)  # errors, by position
    remarks: list[str] = field(default_factory=list)
    seen: Counter[str] = field(default_factory=Counter)
    outgroup: Counter[str] = field(default_factory=Counter)  # how many records have each

    def absorb(self, other: "Report") -> None:
        """Add the report on another share of the same file."""
        self.skipped = dict(sorted((self.skipped | other.skipped).items()))
        self.seen += other.seen
        self.outgroup.update(other.outgroup)

    def suffixes(self) -> list[str]:
        """What follows the stem in the name of each record of the file."""
        titles = self.titles
        if len(titles) == 1:
            return [""]
        try:
            named = len({check_text(title, "name") for title in titles} - {""}) == len(titles)
        except InputError:
            named = False
        return [f"/{title if named else position}" for position, title in enumerate(titles, 1)]

    def warnings(self) -> list[str]:
        found, seen = list(self.remarks), self.seen

        def share(what: str) -> str:
            return "it" if len(self.titles) == 1 else f"{seen[what]:,} of {seen['networks']:,}"

        if seen["unrooted"]:
            found.append(
                f"{share('unrooted')} {'has' if seen['unrooted'] == 1 else 'have'} three or more "
                "children at the root, which usually means an unrooted tree; triplets depend on "
                "the root, so consider --outgroup or --midpoint"
            )
        if seen["marked unrooted"] and not seen["unrooted"]:
            found.append(
                f"the file marks {share('marked unrooted')} as unrooted; triplets depend on the "
                "root, so consider --outgroup or --midpoint"
            )
        if absent := [label for label, records in self.outgroup.items() if not records]:
            found.append(f"no record has {spelled_set(absent)} of the outgroup")
        if seen["split outgroup"]:
            found.append(
                f"in {share('split outgroup')} the outgroup is not one clade, so only its first "
                "taxa were used"
            )
        if seen["collapsed"] and not seen["supported"]:
            found.append("--collapse-below found no support values")
        elif seen["collapsed"] and not seen["in_scale"]:
            found.append("of --collapse-below and the supports, only one runs from 0 to 1")
        return [f"{self.file}: {warning}" for warning in found]


class Reader:
    """Iterate over it once, and then see its `report`.

    With a `share` of (i, n), it parses only every n-th of the wanted records, from the i-th.
    """

    def __init__(
        self,
        source: Source,
        options: Reading,
        progress: Progress = silent,
        share: tuple[int, int] = (0, 1),
    ) -> None:
        self.options, self.report, self._share = options, Report(source.name), share
        self._progress, self._reached = progress, ("", 0.0)
        self._text = Text(source, options.encoding, self._advance, self.report.remarks)

    def __iter__(self) -> Iterator[Found]:
        report, thin = self.report, self.options.thin
        try:
            report.format = self._format()
            burnin = self._burnin()
            for position, entry in enumerate(_READERS[report.format](self._text), 1):
                report.titles.append(entry.name)
                self._progress(*self._reached)  # a chance to stop between slow records
                turn = (position - burnin - 1) % (thin * self._share[1])
                if position > burnin and turn == thin * self._share[0]:
                    try:
                        yield Found(position, self._subject(entry))
                    except InputError as error:
                        report.skipped[position] = str(
                            fault := self._placed(error, entry, position)
                        )
                        if not self.options.skip_bad:
                            raise fault from None
            if len(report.titles) <= burnin:
                raise InputError(
                    f"--burnin {burnin} leaves none of its {len(report.titles)} records"
                    if report.titles
                    else f"it holds no record in the {report.format} format"
                )
        except InputError as error:
            if not self.options.skip_bad:
                raise (error if report.skipped else error.within(report.file)) from None
            report.skipped[len(report.titles) + 1] = str(error.within(report.file))

    def divisible(self) -> bool:
        """Whether a record can be passed over much more quickly than it can be parsed."""
        try:
            return self._format() in ("newick", "nexus")
        except InputError:
            return False

    def _format(self) -> str:
        given = self.options.format
        # A table may hold arcs or triplets.
        return detect(self._text) if given is None or given in ("csv", "tsv") else given

    def _advance(self, step: str, done: float) -> None:
        self._reached = step, done
        self._progress(step, done)

    def _burnin(self) -> int:
        if isinstance(self.options.burnin, int):
            return self.options.burnin
        records = 0
        with suppress(InputError):  # it comes again in the reading proper
            for _ in _READERS[self.report.format](self._text):
                records += 1
        return int(records * Fraction(self.options.burnin[:-1]) / 100)

    def _subject(self, entry: Entry) -> Network | System:
        parsed, options = entry.parse(), self.options
        if isinstance(parsed, System):
            if options.outgroup or options.midpoint or options.split_root:
                raise InputError("this is a system, which has no root to move")
            return parsed
        network = network_of(parsed)  # first as written, so that a fault has its place in the file
        wide = len(network.children[-1]) > 2 and len(network.roots) == 1 and not options.split_root
        for label in options.outgroup:
            self.report.outgroup[label] += taxon_key(label) in network._keys
        if (edited := self._edited(parsed)) is not parsed:
            try:
                network = network_of(edited)
            except VertexError as error:
                raise InputError(error.cause) from None
        self.report.seen["networks"] += 1
        note = parsed.data.get("note", "").upper()
        if not (options.outgroup or options.midpoint or "[&R]" in note):
            self.report.seen["unrooted" if wide else "marked unrooted"] += wide or "[&U]" in note
        return network

    def _edited(self, graph: Graph) -> Graph:
        options = self.options
        if options.split_root:
            graph = editing.split_root(graph)
        if options.outgroup:
            graph, whole = rooting.root_at_outgroup(graph, options.outgroup)
            self.report.seen["split outgroup"] += not whole
        if options.midpoint:
            graph = rooting.root_at_midpoint(graph)
        if least := options.least_support:
            # Last, so that a root that was asked for is placed on the whole tree, and stays.
            rooted = bool(options.outgroup or options.midpoint)
            graph, supports = editing.collapse_below(graph, least, keep_root=rooted)
            in_scale = bool(supports) and (max(supports) > 1) == (least[0] > 1)
            self.report.seen.update(collapsed=1, supported=bool(supports), in_scale=in_scale)
        return graph

    def _placed(self, error: InputError, entry: Entry, position: int) -> InputError:
        place = error.place or (isinstance(error, VertexError) and entry.locate(error.vertex))
        record = f"record {position}" if position > 1 or self.report.format != "system" else ""
        kind = InputError if isinstance(error, VertexError) else type(error)
        return kind(error.cause, place or entry.place).within(record).within(self.report.file)
