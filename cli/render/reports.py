"""How results are put into words, whether a command has just made them or a job stored them."""

import sys
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import arboreal_store as api
from arboreal_store import notices
from arboreal_store.analysis.shares import percent_text
from arboreal_store.errors import UsageError

from ..console import Output, emit, plural, say, say_fields, say_table, tell

if TYPE_CHECKING:
    from arboreal_store import Job, Matrix, Neighbour, Record, Store
    from arboreal_store.api.files import Writable
    from arboreal_store.results.catalogue import Provenance

_MATRIX_AS_TEXT = 30  # columns; a wider one is printed as TSV


def write(
    subjects: "Writable", output: Path | None, format: str | None, *, join_roots: bool = False
) -> None:
    if output:
        api.write(subjects, output, format, join_roots=join_roots)
    else:
        emit(api.stream(subjects, format, join_roots=join_roots))


def class_of(record: "Record") -> str:
    if record.kind == "system":
        return "system" if record.pairs is None else "table"
    if not record.arboreal:
        return "cyclic"
    return "tree" if not record.hybrids else "banyan" if record.banyan else "arboreal"


def records(out: Output, found: Iterable["Record"], *, tag_columns: bool = False) -> None:
    from arboreal_store.formats.tables.tag_sheets import LISTED, LISTED_IN_A_SHEET, PREFIX

    columns, keys = list(LISTED if out.format == "text" else LISTED_IN_A_SHEET), []
    if tag_columns:
        found = list(found)
        keys = sorted({key for record in found for key in record.tags})
    elif out.format != "text":
        columns.append("tags")

    def row(record: "Record") -> list[object]:
        values = vars(record) | {"class": class_of(record)}
        values["collections"] = "; ".join(record.collections)
        values["tags"] = "; ".join(f"{key}={value}" for key, value in record.tags.items())
        return [*map(values.get, columns), *map(record.tags.get, keys)]

    out.table(found, [*columns, *(PREFIX + key for key in keys)], row)


def record(described: "Record") -> None:
    fields: dict[str, object] = {"name": described.name, "kind": described.kind}
    for name in "leaves", "roots", "hybrids", "triplets", "duets":
        if (value := getattr(described, name)) is not None:
            fields[name] = f"{value:,}"
    if described.pairs is not None:
        fields |= {"kind": "table of distances", "related pairs": f"{described.pairs:,}"}
    elif described.triplets is None:
        fields["triplets"] = "not derived: it has cycles and is too large"
    if described.kind == "network":
        fields["unrooted"] = described.unrooted
        fields |= {} if described.weight is None else {"weight": described.weight}
        fields["arboreal"] = described.arboreal or "no: it has cycles"
        fields |= {"stack-free": described.stack_free, "banyan": described.banyan}
        fields["encoded"] = described.encoded or "no: other networks may have the same system"
        fields["digest"] = described.digest
    if described.revision > 1:
        fields["revision"] = described.revision
    if described.collections:
        fields["collections"] = ", ".join(described.collections)
    fields |= {f"tag {key}": value for key, value in described.tags.items()}
    say_fields(fields)
    for step in described.provenance:
        _step(step)


def _step(step: "Provenance") -> None:
    method, job = step.method or {}, f", job {step.job}" if step.job else ""
    name = step.record + f" (revision {step.revision})" * (step.revision > 1)
    how = (
        f"record {step.position} of {step.file} (dataset {step.dataset})" if step.file else "added"
    )
    if method:  # another store's may hold anything
        how = str(method.get("name")) if step.elsewhere else _computed(method)
    say("", f"{name}{', in another store' * step.elsewhere}: {how}{job}")
    say(f"  {step.made_at} by {step.made_by}, version {step.version}")
    if isinstance(datasets := method.get("datasets"), list) and datasets:
        say(f"  from the datasets {', '.join(map(str, datasets))}")
    for lead, given in ("read with", step.options), ("with", method.get("options")):
        if given and isinstance(given, dict):
            say(f"  {lead} " + ", ".join(f"{name}={value}" for name, value in given.items()))
    if step.sha256:
        say(f"  sha256 {step.sha256}")
    for source, revision in list(step.changed_sources.items())[:10]:
        say(f"  its source {source} has changed since: this is from its revision {revision}")
    if (more := len(step.changed_sources) - 10) > 0:
        say(f"  and so have {more:,} more")
    for source in step.removed_sources[:10]:
        say(f"  its source {source} has been removed since, and is in the trash")
    if (more := len(step.removed_sources) - 10) > 0:
        say(f"  and so have {more:,} more")
    if step.purged_sources:
        say(f"  sources that have since been removed and purged: {step.purged_sources:,}")


def _computed(method: dict[str, Any]) -> str:
    how: str = "heuristic fit" if method.get("heuristic") else method["name"]
    how = "derived" if how == "derive" else how
    how += f" at distance {method['distance']:,}" if "distance" in method else ""
    how += f", adding {plural(method['added'], 'item')}" if "added" in method else ""
    how += f" of {plural(method['networks'], 'network')}" if "networks" in method else ""
    if names := method.get("where", {}).get("collection"):
        how += f" in {names if isinstance(names, str) else ' or '.join(names)}"
    return how + ", by their weights" * bool(method.get("weighted"))


def skipped(errors: list[str]) -> None:
    for error in notices.grouped(errors):
        tell("skipped", error)


def ingested(out: Output, result: dict[str, Any], *, dry_run: bool = False) -> None:
    skipped(result["skipped"])

    def text() -> None:
        names, unchanged = result["names"], result["unchanged"]
        if names:
            shown = ", ".join(names) if len(names) <= 3 else f"{names[0]} … {names[-1]}"
            say(f"{'Would add' if dry_run else 'Added'} {plural(len(names), 'record')}: {shown}")
        if unchanged:
            lead = "Also" if names else "Nothing added:"
            done = "ingested" if "datasets" in result else "derived"
            say(f"{lead} {plural(len(unchanged), 'record')} already {done}, and unchanged.")
        if result["skipped"]:
            say(f"Skipped {len(result['skipped']):,} with errors; --json lists each.")

    out.result(result, text)


def items(title: str, every: list[str], count: int | None = None, most: int = 20) -> None:
    if every:
        say("", f"{title}:", *(f"  {each}" for each in every[:most]))
        if (left := (count or len(every)) - len(every[:most])) > 0:
            say(f"  … and {left:,} more")


def distance(out: Output, result: dict[str, Any], names: tuple[str, str]) -> None:
    def text() -> None:
        say_fields(
            {name.replace("_", " "): v for name, v in result.items() if name != "explanation"}
        )
        if (explanation := result.get("explanation")) and result["distance"]:
            for side, name in zip(("only_first", "only_second"), names, strict=True):
                items(f"Only in {name}", explanation[side], result[side], len(explanation[side]))
            say("")
            blamed = list(explanation["taxa"].items())[:10]
            rows = [(taxon, n, percent_text(n / result["distance"])) for taxon, n in blamed]
            say_table(("taxon", "differences", "share"), rows)

    out.result(result, text)


def neighbours(out: Output, found: Iterable["Neighbour"], *, note_taxa: bool) -> None:
    differing = 0

    def counted() -> Iterable["Neighbour"]:
        nonlocal differing
        for each in found:
            differing += each.common_taxa < max(each.leaves, each.query_leaves)
            yield each

    out.table(counted(), ("query", "name", "distance", "normalized", "common_taxa"))
    if differing:
        effect = (
            "what one side lacks adds to the distance; see --taxa shared"
            if note_taxa
            else "only shared taxa were counted"
        )
        tell("note", f"leaf sets differ for {differing:,} of these, and {effect}")


def matrix(found: "Matrix", format: str | None, output: Path | None, plot: Path | None) -> None:
    if plot:
        api.draw_matrix(found, plot)
        if not (output or format):
            return
    if output:
        found.write(output, format)
    elif format == "npy" and sys.stdout.isatty():
        raise UsageError("npy is binary; write it to a file with -o")
    elif format is None and sys.stdout.isatty() and len(found.columns) <= _MATRIX_AS_TEXT:
        rows = zip(found.rows, found.distances.tolist(), strict=True)
        say_table(["name", *found.columns], ([name, *row] for name, row in rows))
    else:
        emit(found.stream(format or "tsv"))


def queued(out: Output, store: "Store", jobs: list["Job"], *, several: bool = False) -> None:
    """Only the ids go to standard output, so that a script can keep them."""
    every = [{"job": job.id} | asdict(job) for job in jobs]
    out.result(every if several else every[0], lambda: say(*(job.id for job in jobs)))
    warn_without_daemon(store)


def warn_without_daemon(store: "Store") -> None:
    if not store.jobs.daemons():
        tell(
            "warning",
            "no daemon is alive, so jobs wait; `arboreal daemon --drain` runs them and exits",
        )
