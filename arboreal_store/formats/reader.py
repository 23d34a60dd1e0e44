"""Reading a file of any format into networks and systems."""

from collections.abc import Collection, Iterator, Mapping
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


class Wanted(NamedTuple):
    position: int
    entry: Entry


@dataclass(frozen=True, eq=False)
class RecordNames(Mapping[Place, str]):
    """The names of a file's records. There may be millions, so each is made when it is wanted."""

    places: Collection[Place]
    prefix: str
    titles: list[str] | None  # without them, a record is named by its position

    def __getitem__(self, place: Place) -> str:
        ending = self.titles[place.position - 1] if self.titles else place.position
        return place.name(f"{self.prefix}{ending}")

    def __contains__(self, place: object) -> bool:
        return place in self.places

    def __iter__(self) -> Iterator[Place]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


@dataclass
class Report:
    """What reading a file has shown, apart from its records."""

    file: str
    format: str = ""
    titles: list[str] = field(default_factory=list)  # of every record, wanted or not
    skipped: dict[Place, str] = field(default_factory=dict)  # the error of each bad record
    remarks: list[str] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)
    extras: dict[int, dict[str, Any]] = field(default_factory=dict)  # by position

    def absorb(self, other: "Report") -> None:
        """Add the report on another share of the same file."""
        self.skipped = dict(sorted((self.skipped | other.skipped).items()))
        self.remarks += [remark for remark in other.remarks if remark not in self.remarks]
        self.findings.absorb(other.findings)

    def names(self, stem: str, places: Collection[Place]) -> "RecordNames":
        """Name the records at these places: `stem` alone, `stem/title` or `stem/position`."""
        if len(self.titles) == 1:
            return RecordNames(places, stem, [""])
        titles = self.titles if self._titles_can_be_names() else None
        return RecordNames(places, stem + "/", titles)

    def _titles_can_be_names(self) -> bool:
        try:
            distinct = {check_text(title, "name") for title in self.titles if title}
        except InputError:
            return False
        return len(distinct) == len(self.titles)

    def warnings(self) -> list[str]:
        return [f"{self.file}: {warning}" for warning in self.remarks + self.findings.warnings()]


class Reader:
    """Reads the records of one file. Iterate over it once, and then see its `report`.

    Several processes can divide a file. With a `share` of (i, n), a reader parses only every n-th
    of the wanted records, starting with number i, counted from 0.
    """

    def __init__(
        self,
        source: Source,
        options: Reading,
        progress: Progress = silent,
        share: tuple[int, int] = (0, 1),
    ) -> None:
        self.options = options
        self._share_index, self._share_count = share
        self._shaper = Shaper(options)
        self._progress = progress
        self._last_progress = ("", 0.0)
        self._fault: InputError | None = None
        self.report = Report(source.name, findings=self._shaper.findings)
        self._text = Text(source, options.encoding, self._report_progress, self.report.remarks)

    def __iter__(self) -> Iterator[ReadRecord]:
        for record in self.wanted():
            yield from self.records_of(record)
        self.finish()

    def wanted(self) -> Iterator[Wanted]:
        """Yield the wanted records unparsed. Call `finish` once they have all been parsed.

        A fault of the file as a whole waits until then, since a record's may come before it.
        """
        try:
            yield from self._wanted()
        except InputError as error:
            self._fault = error.within(self.report.file)

    def finish(self) -> None:
        if self._fault and not self.options.skip_bad:
            raise self._fault
        if self._fault:
            self.report.skipped[Place(len(self.report.titles) + 1)] = str(self._fault)

    def divisible(self) -> bool:
        """Tell whether a record can be passed over much more quickly than it can be parsed."""
        try:
            return self._format() in ("newick", "nexus")
        except InputError:
            return False

    def _wanted(self) -> Iterator[Wanted]:
        report = self.report
        report.format = self._format()
        burnin = self._burnin()
        thin = self.options.thin
        dropped = DroppedWeight(burnin, thin) if burnin or thin > 1 else None
        stride = thin * self._share_count
        first_wanted = burnin + 1 + thin * self._share_index
        for position, entry in enumerate(self._entries(), 1):
            limits.check(position, limits.RECORDS, "records")
            report.titles.append(entry.name)
            if entry.extras:
                report.extras[position] = entry.extras
            self._progress(*self._last_progress)  # a chance to stop between slow records
            if dropped:
                dropped.add(entry.weight())
            if position >= first_wanted and (position - first_wanted) % stride == 0:
                yield Wanted(position, entry)

        if dropped and (warning := dropped.warning()):
            report.remarks.append(warning)
        if self.options.support_first and SUPPORT_FIRST in report.remarks:
            report.remarks.remove(SUPPORT_FIRST)
        if not report.titles:
            raise InputError(f"the file holds no record in the {report.format} format")
        if len(report.titles) <= burnin:
            raise InputError(
                f"--burnin {burnin} leaves none of the file's {len(report.titles)} records"
            )

    def _entries(self) -> Iterator[Entry]:
        read = READERS[self.report.format]
        return read(self._text, self.options._table_options)

    def _format(self) -> str:
        stated = self.options.format
        if stated is not None and stated not in SPREADSHEETS:
            return stated
        # Even with --format csv, only the content tells what the table holds.
        detected = detect(self._text, self.options._table_options)
        if stated and detected not in ("arcs", "system", "distances"):
            self._text.warn(
                f"the file is not a {stated} table of arcs, triplets or distances, and was read "
                f"as {detected}"
            )
        return detected

    def _report_progress(self, step: str, done: float) -> None:
        self._last_progress = step, done
        self._progress(step, done)

    def _burnin(self) -> int:
        """Give the number of records to drop. A percentage needs a first pass, to count them."""
        if isinstance(self.options.burnin, int):
            return self.options.burnin
        records = 0
        with suppress(InputError):  # the second pass meets the same error
            for _ in self._entries():
                records += 1
                limits.check(records, limits.RECORDS, "records")
        percentage = Fraction(self.options.burnin.removesuffix("%"))
        return int(records * percentage / 100)

    def records_of(self, record: Wanted) -> Iterator[ReadRecord]:
        """Parse one record, and yield what the options make of it."""
        position, entry = record
        advice = ""
        try:
            parsed = entry.parse()
            if isinstance(parsed, System):
                pieces = list(self._shaper.pieces(parsed, position))
            else:
                checked = self._shaper.checked(parsed)
                # From here on, an error means that the options do not suit this record.
                if position > 1 and not self.options.skip_bad:
                    advice = " (--skip-bad leaves such records out)"
                pieces = list(self._shaper.pieces(checked, position, entry.ancestors(parsed)))
        except InputError as error:
            self._skip_or_raise(error, entry, Place(position), advice)
            return
        for place, finish in pieces:
            try:
                yield ReadRecord(place, finish())
            except InputError as error:
                self._skip_or_raise(error, entry, place, advice)

    def _skip_or_raise(self, error: InputError, entry: Entry, place: Place, advice: str) -> None:
        cause = error.cause + advice
        if isinstance(error, VertexError):
            fault = InputError(cause, error.place or entry.locate(error.vertex) or entry.place)
        else:
            fault = type(error)(cause, error.place or entry.place)
        # A file of triplets or distances mostly is one record, which then needs no number.
        if place.position > 1 or self.report.format not in ("system", "distances"):
            fault = fault.within(place.name(f"record {place.position}"))
        fault = fault.within(self.report.file)
        self.report.skipped[place] = str(fault)
        if not self.options.skip_bad:
            raise fault from None
