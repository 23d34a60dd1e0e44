"""What the commands for taxa print."""

from typing import TYPE_CHECKING

from arboreal_store.errors import NotFoundError

from ..console import Output, say, tell

if TYPE_CHECKING:
    from arboreal_store.analysis.monophyly import Monophyly
    from arboreal_store.results.catalogue import Taxon
    from arboreal_store.results.changes import LineageReport

_NAMES_SHOWN = 10
_ENTRIES_SHOWN = 4  # of one ambiguous name
_BREAKERS_SHOWN = 3


def count_of_taxa(count: int) -> str:
    return "1 taxon" if count == 1 else f"{count:,} taxa"


def listing(out: Output, taxa: "list[Taxon]") -> None:
    from arboreal_store.formats.tables.tag_sheets import LISTED_OF_TAXA, PREFIX

    keys = sorted({key for taxon in taxa for key in taxon.tags})
    headings = keys if out.format == "text" else [PREFIX + key for key in keys]

    def row(taxon: "Taxon") -> list[object]:
        return [taxon.label, taxon.records, "; ".join(taxon.synonyms), *map(taxon.tags.get, keys)]

    out.table(taxa, [*LISTED_OF_TAXA, *headings], row)


def lineages(out: Output, report: "LineageReport", dry_run: bool) -> None:
    if report.known_as:
        pairs = [f"{label} as {name}" for label, name in report.known_as.items()]
        tell("note", f"these taxa were found under another name: {_first(pairs, _NAMES_SHOWN)}")
    if report.unknown:
        tell("warning", f"the taxonomy does not have {_first(report.unknown, _NAMES_SHOWN)}")
    for label, entries in list(report.ambiguous.items())[:_NAMES_SHOWN]:
        tell("warning", f"{label} is ambiguous, and may be {_first(entries, _ENTRIES_SHOWN)}")
    if not report.applied:
        raise NotFoundError("no taxon has exactly one entry in this taxonomy, so none was tagged")
    what = (
        f"the ranks of {count_of_taxa(report.applied)}; {len(report.unknown):,} unknown, "
        f"{len(report.ambiguous):,} ambiguous"
    )
    out.changed(dry_run, "Filled", "fill", what, **vars(report))


def _first(names: list[str], most: int) -> str:
    more = f" and {len(names) - most:,} more, which --json lists" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def monophyly(out: Output, key: str, rows: "list[Monophyly]") -> None:
    is_text = out.format == "text"

    def cells(row: "Monophyly") -> list[object]:
        shown = row.breakers[:_BREAKERS_SHOWN] if is_text else row.breakers
        breakers = "; ".join(
            f"{'-' if taxon.member else '+'}{taxon.label} ({taxon.records})" for taxon in shown
        )
        share = f"{row.share:.1%}" if is_text and row.share is not None else row.share
        counts = [row.taxa, row.clade, row.deciding, share, row.unresolved, row.too_few]
        return [row.value, *counts, breakers]

    counts = ["taxa", "clade", "deciding", "share", "unresolved", "too_few"]
    out.table(rows, [key if is_text else "value", *counts, "breakers"], cells)
    if is_text and any(row.breakers for row in rows):
        say("A breaker is a member that lies apart (-) or an intruder (+), in so many trees.")
