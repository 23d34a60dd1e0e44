"""How the answers about a whole collection are put into words."""

import json
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import arboreal_store as api
from arboreal_store.analysis.shares import rounded_share
from arboreal_store.errors import NotFoundError
from arboreal_store.phylo.taxa import spelled, spelled_set

from ..console import Output, cell, plural, say, say_table, tell

if TYPE_CHECKING:
    from arboreal_store import Clustering, Filter, Outlier, Store, Support
    from arboreal_store.analysis.clusters import Group

_COUNTS = "decisive", "concordant", "concordance", "first_alternative", "second_alternative"


def _share(out: Output, share: float | None) -> float | None:
    """Text has four digits, and they must not round up to 1."""
    if share is None or out.format != "text" or share < 0.5:
        return share
    return rounded_share(share, 4)


def write_json(result: dict[str, Any]) -> None:
    """Sets of taxa that are held as runs are listed one at a time."""
    json.dump(result, sys.stdout, default=list, indent=2)
    sys.stdout.write("\n")


def _taxa(out: Output, taxa: Sequence[str]) -> str:
    """In full, and as --edge and the filters take them, unless they are many and for the eye."""
    return (
        spelled_set(taxa)
        if out.format == "text" and len(taxa) > 6
        else ",".join(map(spelled, taxa))
    )


def consensus(out: Output, result: dict[str, Any]) -> None:
    if out.format in ("tsv", "csv"):
        columns = "frequency", "length", "taxa"
        out.table(
            result["clades"],
            columns,
            lambda own: [own["frequency"], own["length"], _taxa(out, own["taxa"])],
        )
        return
    about = f"The {result['method']} consensus of {plural(result['networks'], 'network')}"
    stored = f"is stored as {result['name']} (job {result['job']})."
    if out.format == "json":
        write_json(result)
    else:
        say(f"{about}, by {result['by']}, {stored}", result["newick"])


def support(out: Output, rows: Sequence["Support"], *, by: str | None = None) -> None:
    """`by` is what the user chose, if anything."""
    if by is None and any(row.kind == "cluster" for row in rows):
        tell(
            "note",
            "the reference and all records are rooted, so clusters were counted and a record "
            "with another root disagrees; use --by splits to ignore the roots",
        )
    if out.format == "json":
        out.table(({name: getattr(row, name) for name in vars(row)} for row in rows), ())
        return
    if any(row.records for row in rows):
        _records_of_edge(out, rows)
        return
    if out.format == "text":
        _support_text(out, rows)
        return
    plain = [*_COUNTS, "kind"]

    def cells(row: "Support") -> list[object]:
        alternatives = [_taxa(out, taxa) for taxa in row.alternatives] or ["", ""]
        return [*(getattr(row, name) for name in plain), _taxa(out, row.taxa), *alternatives]

    out.table(rows, [*plain, "taxa", "first_taxa", "second_taxa"], cells)


def _support_text(out: Output, rows: Sequence["Support"]) -> None:
    """It reads the rows through `vars`, where the taxa of a large tree are not yet listed."""
    from arboreal_store.analysis.listing import divided

    plain = [*_COUNTS, "kind"] if any(row.kind == "hybrid" for row in rows) else _COUNTS

    def cells(row: "Support") -> list[object]:
        values = vars(row) | {"concordance": _share(out, row.concordance)}
        return [*map(values.get, plain), _taxa(out, vars(row)["taxa"])]

    out.table(rows, [*plain, "taxa"], cells)
    alternatives = []
    for values in map(vars, rows):
        for which, taxa in zip(("first", "second"), values["alternatives"], strict=False):
            if count := values[f"{which}_alternative"]:
                branches = " + ".join(map(_branch, divided(taxa, values["taxa"])))
                alternatives.append([which, count, branches, _branch(values["taxa"])])
    if alternatives:
        say("", "The alternatives that some record has:")
        say_table(("alternative", "records", "groups together", "in place of"), alternatives)


def _branch(taxa: Sequence[str]) -> str:
    return spelled_set(taxa, 2) if len(taxa) > 3 else ",".join(map(spelled, taxa))


def _records_of_edge(out: Output, rows: Sequence["Support"]) -> None:
    listed = [
        (row.kind, verdict, name)
        for row in rows
        for verdict, names in (row.records or {}).items()
        for name in names
    ]
    out.table(listed, ("kind", "verdict", "name"), list)
    for row in rows:
        for which, taxa in zip(("first", "second"), row.alternatives, strict=False):
            tell("note", f"the {which} alternative groups {spelled_set(taxa, len(taxa))}")


def clusters(out: Output, found: "Clustering") -> None:
    if out.format in ("tsv", "csv"):
        out.table(found.records, ("name", "cluster", "x", "y"))
        if found.reason:
            tell("note", found.reason)
        return

    def text() -> None:
        divided = len(found.groups) > 1
        lead = plural(len(found.groups), "group") if divided else "No groups"
        lead += f" among {plural(len(found.records), 'network')}, by {found.metric}"
        lead += " on shared taxa" * (found.taxa == "shared")
        if found.silhouette is not None and divided:
            lead += f"; the silhouette is {cell(_share(out, found.silhouette))}"
        say(lead + ".", *textwrap.wrap(found.reason or "", 100, break_on_hyphens=False), "")
        _groups(out, found.groups)
        if found.rejected:
            say("", "The rejected division:")
            _groups(out, found.rejected)

    out.result(found, text)


def _groups(out: Output, groups: Sequence["Group"]) -> None:
    sizes = [
        [group.cluster, group.size, _share(out, group.weight), group.silhouette, group.medoid]
        for group in groups
    ]
    say_table(("cluster", "size", "weight", "silhouette", "medoid"), sizes)
    marks = [
        [group.cluster, _share(out, mark.inside), _share(out, mark.outside), _clade(mark.taxa)]
        for group in groups
        for mark in group.clades[:3]
    ]
    if marks:
        say("", "What sets them apart:")
        say_table(("cluster", "inside", "outside", "taxa"), marks)


def _clade(taxa: Sequence[str]) -> str:
    """Longer than elsewhere, since the clades of two groups often begin alike."""
    return spelled_set(taxa, 20) if len(taxa) > 20 else ",".join(map(spelled, taxa))


def draw_map(
    store: "Store", where: "Filter", found: "Clustering", path: Path, key: str | None
) -> None:
    colours = None
    if key is not None:
        colours = {own.name: own.tags[key] for own in store.list(where) if key in own.tags}
        if not colours:
            raise NotFoundError(f"none of these records has the tag {key!r}, so no map was drawn")
    api.draw_clusters(found, path, colours=colours, legend=key or "")


def outliers(out: Output, rows: Sequence["Outlier"]) -> None:
    def cells(row: "Outlier") -> list[object]:
        return [row.name, _share(out, row.score), _taxa(out, row.blame)]

    out.table(rows, ("name", "score", "blame"), cells)
