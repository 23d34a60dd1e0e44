"""Puts the results about a whole collection into words."""

import json
import re
import shlex
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import arboreal_store as api
from arboreal_store.analysis.shares import decimal_text, rounded_share
from arboreal_store.errors import NotFoundError
from arboreal_store.phylo.taxa import spelled, spelled_set

from ..console import Output, cell, plural, say, say_table, tell

if TYPE_CHECKING:
    from arboreal_store import Clustering, Filter, Outlier, Store, Support
    from arboreal_store.analysis.clusters import Group

_COUNTS = "decisive", "concordant", "concordance", "first_alternative", "second_alternative"
_ORDINALS = "first", "second"  # of the alternatives to a branch
_TAXA_IN_A_ROW = 6
_TAXA_OF_A_BRANCH = 3
_TAXA_OF_A_MARK = 20  # more than elsewhere, since the clades of two groups often begin alike
_MARKS_PER_GROUP = 3
_LINE_WIDTH = 100
_HEIGHTS = {"mean": "mean heights", "median": "median heights", "ca": "common ancestor heights"}
_TIME_TREES = {
    "level": "The records are time trees with level tips, so the consensus is dated",
    "dated": "The records are time trees with dated tips, so the consensus is dated",
    None: "As asked, the consensus is dated",
}
_QUARTET_COLUMNS = "q1", "q2", "q3", "local_posterior", "effective_genes"
_TOTALS = "score", "score_share", "weighted_score"
_STRONG = 0.95
_SCALES = {
    "percent": "from 0 to 100",
    "fraction": "from 0 to 1",
    "abayes": "as aBayes probabilities, from a third to 1",
}
_WEIGHINGS = {
    "none": "Every quartet counted the same.",
    "support": "Quartets were weighed by the supports, which were read {}.",
    "length": "Quartets were weighed by the branch lengths.",
    "both": "Quartets were weighed by the branch lengths and the supports, which were read {}.",
}
_QUOTED_LABEL_OR_ANNOTATIONS = re.compile(r"('[^']*')|\[&(?:posterior|height|q1)=[^\]]*\]")


def write_json(result: dict[str, Any]) -> None:
    """Print a result as JSON. Sets of taxa that are held as runs are listed one at a time."""
    json.dump(result, sys.stdout, default=list, indent=2)
    sys.stdout.write("\n")


def _share(out: Output, share: float | None) -> float | None:
    """Keep a share from rounding up to 1 in the four digits of a text table."""
    if share is None or out.format != "text" or share < 0.5:
        return share
    return rounded_share(share, 4)


def _in_full(taxa: Sequence[str]) -> str:
    """Write taxa as --edge and the filters take them."""
    return ",".join(map(spelled, taxa))


def _taxa_cell(out: Output, taxa: Sequence[str]) -> str:
    if out.format == "text" and len(taxa) > _TAXA_IN_A_ROW:
        return spelled_set(taxa)
    return _in_full(taxa)


def consensus(out: Output, result: dict[str, Any]) -> None:
    if result["method"] == "quartet" and out.format != "json":
        _species_tree(out, result)
        return
    is_dated = bool(result.get("heights"))  # the job of an earlier release has no such key
    columns = ["frequency", "length", "taxa"]
    if is_dated:
        columns += ["height", "height_hpd_low", "height_hpd_high"]

    def row(clade: dict[str, Any]) -> list[object]:
        cells = [clade["frequency"], clade["length"], _taxa_cell(out, clade["taxa"])]
        if is_dated:
            cells += [clade["height"], *clade["height_hpd"]]
        return cells

    if out.format in ("tsv", "csv"):
        out.table(result["clades"], columns, row)
    elif out.format == "json":
        write_json(result)
    else:
        rooting = "rooted" if result["by"] == "clusters" else "unrooted"
        say(
            f"The {result['method']} consensus of {plural(result['networks'], 'record')}, "
            f"taken as {rooting}, is stored as {result['name']} (job {result['job']})."
        )
        if is_dated:
            _say_dated_tree(result)
            return
        if result.get("lengths") == "mean":
            say("It is not dated: each branch has its mean length among the trees that have it.")
        say(result["newick"])


def _species_tree(out: Output, result: dict[str, Any]) -> None:
    clades = result["clades"]
    if out.format != "text":
        columns = [*_QUARTET_COLUMNS, "length"]

        def cells(clade: dict[str, Any]) -> list[object]:
            taxon_sets = clade["taxa"], *clade["alternatives"]
            return [*map(clade.get, columns), *map(_in_full, taxon_sets)]

        out.table(clades, [*columns, "taxa", "first_taxa", "second_taxa"], cells)
        return
    name = shlex.quote(result["name"])
    strong = sum((clade["local_posterior"] or 0) >= _STRONG for clade in clades)
    rooting = "It is unrooted, since quartets say nothing of the root; --outgroup roots it."
    if result["outgroup"]:
        rooting = f"It is rooted on {_taxa_cell(out, result['outgroup'])}."
    say(
        f"The species tree of {plural(result['networks'], 'gene tree')} is stored as "
        f"{result['name']} (job {result['job']}).",
        rooting,
        _WEIGHINGS[result["weigh"]].format(_SCALES.get(result["support_scale"])),
        _score_sentence("It", result),
        f"Of its {len(clades):,} inner branches, {strong:,} have a local posterior of {_STRONG} or "
        "more. Lengths are in coalescent units, and tips have none.",
        f"`arboreal draw {name} --pies quartets -o tree.pdf` shows how the genes divide.",
        _without_annotations(result["newick"]),
    )


def _score_sentence(subject: str, totals: dict[str, Any]) -> str:
    share = totals["score_share"]
    if share is None:
        return f"{subject} has no quartet that the gene trees resolve."
    sentence = (
        f"{subject} has {totals['score']:,} of the gene trees' quartets, which is "
        f"{decimal_text(100 * share, 2)}% of them."
    )
    if totals["weighted_score"] is not None:
        sentence += f" Their weights add up to {totals['weighted_score']:,.9g}."
    return sentence


def _without_annotations(newick: str) -> str:
    """The annotations would fill many screens."""
    return _QUOTED_LABEL_OR_ANNOTATIONS.sub(lambda match: match[1] or "", newick)


def _say_dated_tree(result: dict[str, Any]) -> None:
    low, high = result["root_height_hpd"]
    interval = f", with a 95% HPD interval from {low:,.6g} to {high:,.6g}" if low < high else ""
    export = f"arboreal export {shlex.quote(result['name'])} --format nexus"
    say(
        f"{_TIME_TREES[result['tips']]} by {_HEIGHTS[result['heights']]}.",
        f"The root is at height {result['root_height']:,.6g} above the youngest tip{interval}.",
        f"`{export}` writes the tree with the annotations of its nodes.",
        _without_annotations(result["newick"]),
    )


def support(
    out: Output, rows: Sequence["Support"], *, by: str | None = None, transfer: bool = False
) -> None:
    """Report the support for each branch. `by` is the value of --by, if the user gave one."""
    if by is None and any(row.kind == "cluster" for row in rows):
        tell(
            "note",
            "the reference and all records are rooted, so clades were counted. A tree that is "
            "rooted elsewhere may lack a clade even though it has the split. "
            "To ignore the roots, use --by splits",
        )
    if transfer and any(row.kind == "cluster" for row in rows):
        tell("note", "the transfer support ignores the roots, unlike the counts of clades")
    if out.format == "json":
        # Reading a field as an attribute turns runs of taxa into lists.
        out.table(({name: getattr(row, name) for name in vars(row)} for row in rows), ())
    elif any(row.records for row in rows):
        _records_behind_counts(out, rows)
        if transfer:
            _tell_transfer(out, rows[0])
        if rows[0].q1 is not None:
            values = (f"{name} {cell(vars(rows[0])[name])}" for name in _QUARTET_COLUMNS)
            tell("note", f"the quartets around this branch give {', '.join(values)}")
    elif out.format == "text":
        _support_text(out, rows, transfer=transfer)
        _say_alternatives(out, rows)
    else:
        _support_sheet(out, rows, transfer=transfer)
    if out.format == "text" and _has_quartets(rows):
        say("", _score_sentence("The reference", vars(rows[0])))


def _has_quartets(rows: Sequence["Support"]) -> bool:
    return bool(rows) and rows[0].score is not None


def _tell_transfer(out: Output, row: "Support") -> None:
    value = "not defined" if row.transfer is None else cell(_share(out, row.transfer))
    tell("note", f"the transfer support of this branch is {value}")


def _support_sheet(out: Output, rows: Sequence["Support"], *, transfer: bool) -> None:
    columns = [*_COUNTS, "kind"]
    last_columns = ["transfer"] if transfer else []
    if _has_quartets(rows):
        last_columns += [*_QUARTET_COLUMNS, *_TOTALS]

    def cells(row: "Support") -> list[object]:
        values = [getattr(row, name) for name in columns]
        alternatives = [_in_full(taxa) for taxa in row.alternatives] or ["", ""]
        last_values = [getattr(row, name) for name in last_columns]
        return [*values, _in_full(row.taxa), *alternatives, *last_values]

    out.table(rows, [*columns, "taxa", "first_taxa", "second_taxa", *last_columns], cells)


def _support_text(out: Output, rows: Sequence["Support"], *, transfer: bool) -> None:
    columns = list(_COUNTS)
    if transfer:
        columns.append("transfer")
    if _has_quartets(rows):
        columns += ["q1", "q2", "q3", "local_posterior"]
    if any(row.kind == "hybrid" for row in rows):
        columns.append("kind")

    def cells(row: "Support") -> list[object]:
        values = dict(vars(row))  # through `vars`, the taxa of a large tree are not listed in full
        for name in "concordance", "transfer", "q1":
            values[name] = _share(out, values[name])
        return [*map(values.get, columns), _taxa_cell(out, values["taxa"])]

    out.table(rows, [*columns, "taxa"], cells)


def _say_alternatives(out: Output, rows: Sequence["Support"]) -> None:
    from arboreal_store.analysis.listing import divided

    table = []
    for values in map(vars, rows):
        for ordinal, taxa in zip(_ORDINALS, values["alternatives"], strict=False):
            count = values[f"{ordinal}_alternative"]
            if count:
                branches = " + ".join(map(_branch, divided(taxa, values["taxa"])))
                table.append([ordinal, count, branches, _taxa_cell(out, values["taxa"])])
    if table:
        say("", "The conflicting groupings that the trees have:")
        say_table(("alternative", "trees", "joins", "in place of"), table)


def _branch(taxa: Sequence[str]) -> str:
    return spelled_set(taxa, 2) if len(taxa) > _TAXA_OF_A_BRANCH else _in_full(taxa)


def _records_behind_counts(out: Output, rows: Sequence["Support"]) -> None:
    table = [
        (row.kind, verdict, name)
        for row in rows
        for verdict, names in (row.records or {}).items()
        for name in names
    ]
    out.table(table, ("kind", "verdict", "name"), list)
    for row in rows:
        for ordinal, taxa in zip(_ORDINALS, row.alternatives, strict=False):
            tell("note", f"the {ordinal} alternative groups {spelled_set(taxa, len(taxa))}")


def clusters(out: Output, clustering: "Clustering") -> None:
    if out.format in ("tsv", "csv"):
        out.table(clustering.records, ("name", "cluster", "x", "y"))
        if clustering.reason:
            tell("note", clustering.reason)
    else:
        out.result(clustering, lambda: _say_clustering(out, clustering))


def _say_clustering(out: Output, clustering: "Clustering") -> None:
    is_divided = len(clustering.groups) > 1
    headline = plural(len(clustering.groups), "group") if is_divided else "No groups"
    headline += f" among {plural(len(clustering.records), 'network')}, by {clustering.metric}"
    if clustering.taxa == "shared":
        headline += " on shared taxa"
    if is_divided and clustering.silhouette is not None:
        silhouette = cell(_share(out, clustering.silhouette))
        headline += f"; the silhouette is {silhouette}, where 1 means perfectly separated groups"
    reason = textwrap.wrap(clustering.reason or "", _LINE_WIDTH, break_on_hyphens=False)
    say(headline + ".", *reason, "")
    _say_groups(out, clustering.groups)
    if clustering.rejected:
        say("", "The rejected division:")
        _say_groups(out, clustering.rejected)


def _say_groups(out: Output, groups: Sequence["Group"]) -> None:
    sizes = [
        [group.cluster, group.size, _share(out, group.weight), group.silhouette, group.medoid]
        for group in groups
    ]
    say_table(("cluster", "size", "weight", "silhouette", "medoid"), sizes)
    marks = [
        [group.cluster, _share(out, mark.inside), _share(out, mark.outside), _clade(mark.taxa)]
        for group in groups
        for mark in group.clades[:_MARKS_PER_GROUP]
    ]
    if marks:
        say("", "What sets them apart (frequencies inside and outside each group, from 0 to 1):")
        say_table(("cluster", "inside", "outside", "taxa"), marks)


def _clade(taxa: Sequence[str]) -> str:
    return spelled_set(taxa, _TAXA_OF_A_MARK) if len(taxa) > _TAXA_OF_A_MARK else _in_full(taxa)


def draw_map(
    store: "Store", where: "Filter", clustering: "Clustering", path: Path, tag_key: str | None
) -> None:
    colours = None
    if tag_key is not None:
        tagged = [record for record in store.list(where) if tag_key in record.tags]
        if not tagged:
            raise NotFoundError(
                f"none of these records has the tag {tag_key!r}, so no map was drawn"
            )
        colours = {record.name: record.tags[tag_key] for record in tagged}
    api.draw_clusters(clustering, path, colours=colours, legend=tag_key or "")


def outliers(out: Output, rows: Sequence["Outlier"]) -> None:
    def cells(row: "Outlier") -> list[object]:
        return [row.name, _share(out, row.score), _taxa_cell(out, row.blame)]

    out.table(rows, ("name", "score", "blame"), cells)
