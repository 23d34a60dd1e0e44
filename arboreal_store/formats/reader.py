"""Reading a file of any format into networks and systems."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from .. import limits
from ..errors import InputError
from ..phylo.graphs.graph import VertexError
from ..phylo.model.network import Network
from ..phylo.systems.system import System
from ..phylo.taxa import check_text
from ..progress import Progress, silent
from .detect import detect
from .entry import Entry
from .newick.dialects import SUPPORT_FIRST
from .options import Reading
from .registry import READERS, SPREADSHEETS
from .shaping.findings import Findings, Place
from .shaping.shaper import Shaper
from .text.decoding import Text
from .text.sources import Source
from .thinning import DroppedWeight


class ReadRecord(NamedTuple):
    place: Place
    subject: Network | System


@dataclass
class Report:
    """What reading a file has shown, apart from its records."""

    file: str
    format: str = ""
    titles: list[str] = field(default_factory=list)  # of every record, wanted or not
    skipped: dict[Place, str] = field(default_factory=dict)  # errors
    remarks: list[str] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)
    extras: dict[int, dict[str, Any]] = field(default_factory=dict)  # by position

    def absorb(self, other: "Report") -> None:
        """Add the report on another share of the same file."""
        self.skipped = dict(sorted((self.skipped | other.skipped).items()))
        self.remarks += [remark for remark in other.remarks if remark not in self.remarks]
        self.findings.absorb(other.findings)

    def names(self, stem: str, places: Iterable[Place]) -> dict[Place, str]:
        suffixes = self._suffixes()
        return {place: place.name(stem + suffixes[place.position - 1]) for place in places}

    def _suffixes(self) -> list[str]:
        titles = self.titles
        if len(titles) == 1:
            return [""]
        try:
            named = len({check_text(title, "name") for title in titles} - {""}) == len(titles)
        except InputError:
            named = False
        return [f"/{title if named else position}" for position, title in enumerate(titles, 1)]

    def warnings(self) -> list[str]:
        return [f"{self.file}: {warning}" for warning in self.remarks + self.findings.warnings()]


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
        self.options, self._share, self._shaper = options, share, Shaper(options)
        self.report = Report(source.name, findings=self._shaper.findings)
        self._progress, self._reached = progress, ("", 0.0)
        self._text = Text(source, options.encoding, self._advance, self.report.remarks)

    def __iter__(self) -> Iterator[ReadRecord]:
        report, thin = self.report, self.options.thin
        try:
            report.format = self._format()
            burnin = self._burnin()
            dropped = DroppedWeight(burnin, thin) if burnin or thin > 1 else None
            for position, entry in enumerate(self._entries(), 1):
                limits.check(position, limits.RECORDS, "records")
                report.titles.append(entry.name)
                if entry.extras:
                    report.extras[position] = entry.extras
                self._progress(*self._reached)  # a chance to stop between slow records
                turn = (position - burnin - 1) % (thin * self._share[1])
                if dropped:
                    dropped.add(entry.weight())
                if position > burnin and turn == thin * self._share[0]:
                    yield from self._found(entry, position)
            if dropped and (warning := dropped.warning()):
                report.remarks.append(warning)
            if self.options.support_first and SUPPORT_FIRST in report.remarks:
                report.remarks.remove(SUPPORT_FIRST)
            if len(report.titles) <= burnin:
                raise InputError(
                    f"--burnin {burnin} leaves none of its {len(report.titles)} records"
                    if report.titles
                    else f"it holds no record in the {report.format} format"
                )
        except InputError as error:
            if not self.options.skip_bad:
                raise (error if report.skipped else error.within(report.file)) from None
            report.skipped[Place(len(report.titles) + 1)] = str(error.within(report.file))

    def divisible(self) -> bool:
        """Whether a record can be passed over much more quickly than it can be parsed."""
        try:
            return self._format() in ("newick", "nexus")
        except InputError:
            return False

    def _entries(self) -> Iterator[Entry]:
        read = READERS[self.report.format]
        return read(self._text, self.options._table_choices)

    def _format(self) -> str:
        given = self.options.format
        if given not in (None, *SPREADSHEETS):
            return given or ""
        found = detect(self._text, self.options._table_choices)  # a table may hold arcs too
        if given and found not in ("arcs", "system", "distances"):
            self._text.warn(f"it is no {given} table of arcs or triplets, and was read as {found}")
        return found

    def _advance(self, step: str, done: float) -> None:
        self._reached = step, done
        self._progress(step, done)

    def _burnin(self) -> int:
        if isinstance(self.options.burnin, int):
            return self.options.burnin
        records = 0
        with suppress(InputError):  # it comes again in the reading proper
            for _ in self._entries():
                limits.check(records := records + 1, limits.RECORDS, "records")
        return int(records * Fraction(self.options.burnin[:-1]) / 100)

    def _found(self, entry: Entry, position: int) -> Iterator[ReadRecord]:
        shaper, advice = self._shaper, ""
        try:
            if isinstance(parsed := entry.parse(), System):
                pieces = list(shaper.pieces(parsed, position))
            else:
                checked = shaper.checked(parsed)
                if position > 1 and not self.options.skip_bad:
                    advice = " (--skip-bad leaves such records out)"
                pieces = list(shaper.pieces(checked, position, entry.ancestors(parsed)))
        except InputError as error:
            self._skip(error, entry, Place(position), advice)
            return
        for place, finish in pieces:
            try:
                yield ReadRecord(place, finish())
            except InputError as error:
                self._skip(error, entry, place, advice)

    def _skip(self, error: InputError, entry: Entry, place: Place, advice: str) -> None:
        at = error.place or (isinstance(error, VertexError) and entry.locate(error.vertex))
        named = place.position > 1 or self.report.format not in ("system", "distances")
        record = place.name(f"record {place.position}") if named else ""
        kind = InputError if isinstance(error, VertexError) else type(error)
        fault = (
            kind(error.cause + advice, at or entry.place).within(record).within(self.report.file)
        )
        self.report.skipped[place] = str(fault)
        if not self.options.skip_bad:
            raise fault from None
