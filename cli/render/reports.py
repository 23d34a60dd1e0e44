"""Puts results into words, whether a command has just computed them or a job stored them."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import arboreal_store as api
from arboreal_store import notices
from arboreal_store.analysis.shares import percent_text
from arboreal_store.errors import NotFoundError, UsageError

from ..console import Output, cell, emit, plural, say, say_fields, say_table, tell

if TYPE_CHECKING:
    from arboreal_store import Job, Matrix, Neighbour, Store
    from arboreal_store.api.files import Writable
    from arboreal_store.formats.taxon_tags import TaxonTags
    from arboreal_store.results.changes import SheetReport

_MOST_ALIGNED_COLUMNS = 30  # a wider matrix is printed as TSV
_MOST_NAMES_IN_FULL = 3
_ROWS_SHOWN = 10
_TAXA_RANKED = 10
_LENGTH_DIGITS = 7


def write(
    subjects: "Writable",
    output: Path | None,
    format: str | None,
    *,
    join_roots: bool = False,
    taxon_tags: "TaxonTags | None" = None,
) -> None:
    """Write records to a file, or else to standard output."""
    if output:
        api.write(subjects, output, format, join_roots=join_roots, taxon_tags=taxon_tags)
    else:
        emit(api.stream(subjects, format, join_roots=join_roots, taxon_tags=taxon_tags))


def skipped(errors: list[str]) -> None:
    for error in notices.grouped(errors):
        tell("skipped", error)


def ingested(out: Output, result: dict[str, Any], *, dry_run: bool = False) -> None:
    """Report the result of `ingest` or `derive`."""
    skipped(result["skipped"])
    out.result(result, lambda: _say_ingested(result, dry_run))


def _say_ingested(result: dict[str, Any], dry_run: bool) -> None:
    names = result["names"]
    if names:
        verb = "Would add" if dry_run else "Added"
        in_full = len(names) <= _MOST_NAMES_IN_FULL
        shown = ", ".join(names) if in_full else f"{names[0]} … {names[-1]}"
        say(f"{verb} {plural(len(names), 'record')}: {shown}")
    if result["unchanged"]:
        lead = "Also" if names else "Nothing added:"
        verb = "ingested" if "datasets" in result else "derived"
        say(f"{lead} {plural(len(result['unchanged']), 'record')} already {verb}, and unchanged.")
    if version := result.get("version"):
        verb = "Would restore" if dry_run else "Restored"
        lead = "The store already has" if result["unchanged"] else verb
        say(f"{lead} the version {version}, with the checksum {result['checksum']}.")
    if result["skipped"]:
        count = len(result["skipped"])  # an error may be about one record or about a whole file
        say(f"Skipped the input with errors ({count:,} in all). With --json, each error is listed.")


def items(title: str, every: list[str], count: int | None = None, most: int = 20) -> None:
    """Print a title and the first lines of a list. `count` is its full length, if it was cut."""
    if not every:
        return
    shown = every[:most]
    say("", f"{title}:", *(f"  {line}" for line in shown))
    not_shown = (count or len(every)) - len(shown)
    if not_shown > 0:
        say(f"  … and {not_shown:,} more")


def distance(out: Output, result: dict[str, Any], names: tuple[str, str], unit: str) -> None:
    """Report a distance. `unit` is what the metric counts, such as "splits"."""

    def text() -> None:
        if isinstance(result["distance"], float):
            _say_length_distance(result, names)
            return
        _say_distance(result, unit)
        if result.get("explanation") and result["distance"]:
            _say_explanation(result, names)

    out.result(result, text)


def _say_distance(result: dict[str, Any], unit: str) -> None:
    fields = {
        name.replace("_", " "): value for name, value in result.items() if name != "explanation"
    }
    if result["normalized"] is not None:
        on_both_sides = result["distance"] + 2 * result["shared"]
        fields["distance"] = (
            f"{result['distance']} of the {on_both_sides:,} {unit} that the two have in total"
        )
        fields["normalized"] = f"{cell(result['normalized'])} on a scale from 0 to 1"
    say_fields(fields)


def _say_explanation(result: dict[str, Any], names: tuple[str, str]) -> None:
    explanation = result["explanation"]
    for side, name in zip(("only_first", "only_second"), names, strict=True):
        differences = explanation[side]
        items(f"Only in {name}", differences, result[side], len(differences))
    worst_taxa = list(explanation["taxa"].items())[:_TAXA_RANKED]
    rows = [(taxon, count, percent_text(count / result["distance"])) for taxon, count in worst_taxa]
    say("", "The taxa that take part in the most differences (each difference has several taxa):")
    say_table(("taxon", "differences", "share"), rows)


def _say_length_distance(result: dict[str, Any], names: tuple[str, str]) -> None:
    normalized = result["normalized"]
    fields = {
        "distance": f"{_length(result['distance'])} in the units of the branch lengths",
        "normalized": None if normalized is None else f"{cell(normalized)} on a scale from 0 to 1",
        "shared": f"{plural(result['shared'], 'split')}, including those of single tips",
        "only first": plural(result["only_first"], "split"),
        "only second": plural(result["only_second"], "split"),
        "common taxa": result["common_taxa"],
    }
    say_fields(fields)
    if result.get("explanation") and result["distance"]:
        _say_length_explanation(result, names)


def _say_length_explanation(result: dict[str, Any], names: tuple[str, str]) -> None:
    explanation = result["explanation"]
    splits = [
        (row["first"], row["second"], percent_text(row["share"]), row["split"])
        for row in explanation["lengths"]
    ]
    if splits:
        say("", "The splits whose lengths differ most (a dash means that a tree lacks the split):")
        say_table((*names, "share", "smaller side"), splits)
    worst_taxa = list(explanation["taxa"].items())[:_TAXA_RANKED]
    rows = [(taxon, part, percent_text(part / result["distance"])) for taxon, part in worst_taxa]
    say("", "The taxa with the largest parts (a split's share is divided among its smaller side):")
    say_table(("taxon", "part", "share"), rows)


def _length(value: float) -> str:
    return f"{value:.{_LENGTH_DIGITS}g}"


def neighbours(out: Output, results: Iterable["Neighbour"], *, over_all_taxa: bool) -> None:
    total = 0
    with_other_taxa = 0

    def counted() -> Iterator["Neighbour"]:
        nonlocal total, with_other_taxa
        for neighbour in results:
            total += 1
            if neighbour.common_taxa < max(neighbour.leaves, neighbour.query_leaves):
                with_other_taxa += 1
            yield neighbour

    out.table(counted(), ("query", "name", "distance", "normalized", "common_taxa"))
    if not with_other_taxa:
        return
    if over_all_taxa:
        effect = (
            "Taxa that only one side has add to the distance; to leave them out, search with "
            "--taxa shared"
        )
    else:
        effect = "Only shared taxa were counted"
    tell(
        "note",
        f"the taxa differ from those of the query in {with_other_taxa:,} of "
        f"{plural(total, 'result')}. {effect}",
    )


def matrix(result: "Matrix", format: str | None, output: Path | None, plot: Path | None) -> None:
    if plot:
        api.draw_matrix(result, plot)
        if not (output or format):
            return
    on_terminal = sys.stdout.isatty()
    if output:
        result.write(output, format)
    elif format == "npy" and on_terminal:
        raise UsageError("npy is a binary format, so write it to a file with -o")
    elif format is None and on_terminal and len(result.columns) <= _MOST_ALIGNED_COLUMNS:
        rows = zip(result.rows, result.distances.tolist(), strict=True)
        say_table(["name", *result.columns], ([name, *row] for name, row in rows))
    else:
        emit(result.stream(format or "tsv"))


def queued(out: Output, store: "Store", jobs: list["Job"], *, several: bool = False) -> None:
    """Report new jobs. Only their numbers go to standard output, so that a script can keep them."""
    descriptions = [{"job": job.id} | asdict(job) for job in jobs]
    as_json = descriptions if several else descriptions[0]
    out.result(as_json, lambda: say(*(job.id for job in jobs)))
    warn_without_daemon(store)


def warn_without_daemon(store: "Store") -> None:
    if not store.jobs.daemons():
        tell(
            "warning",
            "no daemon is alive, so queued jobs will wait. "
            "To run them now, use `arboreal daemon --drain`",
        )


def sheet_applied(
    out: Output, sheet: Path, report: "SheetReport", noun: str, dry_run: bool
) -> None:
    """Report on a sheet of tags, whose rows each name a record or a taxon, as `noun` says."""
    unmatched = report.unmatched
    for row in unmatched[:_ROWS_SHOWN]:
        tell("warning", f"{sheet}, {row} matches no {noun}")
    if len(unmatched) > _ROWS_SHOWN:
        tell("warning", f"in all, {len(unmatched):,} rows match no {noun}; --json lists them all")
    if unmatched and not report.applied:
        raise NotFoundError(
            f"no row matches a {noun}; use --key to choose the column with their names"
        )
    what = f"{plural(report.applied, 'row')}; {len(unmatched):,} matched no {noun}"
    out.changed(dry_run, "Applied", "apply", what, **vars(report))
