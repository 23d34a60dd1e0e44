"""How the answers about a whole collection are put into words."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import arboreal_store as api
from arboreal_store.errors import NotFoundError
from arboreal_store.phylo.taxa import spelled, spelled_set

from .console import Output, cell, plural, say, say_table, tell

if TYPE_CHECKING:
    from arboreal_store import Clustering, Filter, Outlier, Store, Support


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
    out.result(result, lambda: say(f"{about}, by {result['by']}, {stored}", result["newick"]))


def support(out: Output, rows: Sequence["Support"]) -> None:
    if out.format != "json" and any(row.records for row in rows):
        listed = [
            (row.kind, verdict, name)
            for row in rows
            for verdict, names in (row.records or {}).items()
            for name in names
        ]
        out.table(listed, ("kind", "verdict", "name"), list)
        for row in rows:
            for which, taxa in zip(("first", "second"), row.alternatives, strict=False):
                tell("note", f"the {which} alternative has {spelled_set(taxa)} on one side")
        return
    columns = ["decisive", "concordant", "concordance", "first_alternative", "second_alternative"]
    columns += ["kind"] * (out.format != "text" or any(row.kind == "hybrid" for row in rows))
    out.table(
        rows, [*columns, "taxa"], lambda own: [*map(vars(own).get, columns), _taxa(out, own.taxa)]
    )


def clusters(out: Output, found: "Clustering") -> None:
    if out.format in ("tsv", "csv"):
        out.table(found.records, ("name", "cluster", "x", "y"))
        return

    def text() -> None:
        lead = plural(len(found.groups), "group") if len(found.groups) > 1 else "No groups"
        lead += f" among {plural(len(found.records), 'network')}, by {found.metric}"
        lead += " on shared taxa" * (found.taxa == "shared")
        if found.silhouette is not None:
            lead += f"; the silhouette is {'at best ' * (len(found.groups) == 1)}"
            lead += cell(found.silhouette)
        say(lead + ".", "")
        columns = "cluster", "size", "weight", "silhouette", "medoid"
        say_table(columns, ([getattr(own, name) for name in columns] for own in found.groups))
        marks = [(own.cluster, mark) for own in found.groups for mark in own.clades[:3]]
        if marks:
            say("", "What sets them apart:")
            rows = ([at, mark.inside, mark.outside, _taxa(out, mark.taxa)] for at, mark in marks)
            say_table(("cluster", "inside", "outside", "taxa"), rows)

    out.result(found, text)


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
    out.table(
        rows, ("name", "score", "blame"), lambda own: [own.name, own.score, _taxa(out, own.blame)]
    )
