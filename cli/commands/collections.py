"""The `collections` commands."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..console import cell, plural, say, say_fields, say_table
from ..options import common
from ..options.filters import Filters, names_or_filters
from ..options.output import ResultOutput, TableOutput
from ..options.store import OpenStore
from ..registration import command, group_app

if TYPE_CHECKING:
    from arboreal_store.results.catalogue import Collection, Summary

app = group_app(
    """Group records into named collections, and freeze versions of them.

    A record can be in many collections, and stays in the store when a collection is deleted.
    """
)

Name = Annotated[str, Argument(metavar="COLLECTION", help="The name of the collection.")]

_RAREST_TAXA = 3
_COMMONEST_TOPOLOGIES = 10
_DIGEST_CHARACTERS = 12


@command(app, "list", "arboreal collections list")
def list_collections(store: OpenStore, out: TableOutput) -> None:
    """List the collections, with the number of records in each."""

    def row(collection: "Collection") -> list[object]:
        tags = "; ".join(f"{key}={value}" for key, value in collection.tags.items())
        return [collection.name, collection.records, collection.description, tags]

    out.table(store.collections.list(), ("name", "records", "description", "tags"), row)


@command(app, "show", "arboreal collections show genes")
def show(
    name: Name,
    store: OpenStore,
    out: ResultOutput,
    medoid: Annotated[
        bool | None,
        Option(
            "--medoid/--no-medoid",
            help="Find the medoid, which compares all pairs of topologies. Default: only if there "
            "are at most 5,000 topologies.",
        ),
    ] = None,
) -> None:
    """Summarise a collection.

    This gives the sizes and classes of its records, how well the taxa are covered, and the most
    frequent topologies. It also names the medoid, which is the tree or network with the smallest
    total distance to all the others.
    """
    summary = store.collections.summary(name, medoid=medoid)

    def text() -> None:
        say_fields(_summary_fields(name, summary))
        if summary.topologies:
            say("")
            _say_topologies(summary)

    out.result(summary, text)


def _summary_fields(name: str, summary: "Summary") -> dict[str, object]:
    fields: dict[str, object] = {
        "name": name,
        "description": summary.description or None,
        "records": f"{summary.records:,}",
        "classes": ", ".join(
            f"{count:,} {class_name}" for class_name, count in summary.classes.items() if count
        ),
    }
    for heading, spread in ("leaves", summary.leaves), ("roots", summary.roots):
        fields[heading] = ", ".join(f"{key} {cell(value)}" for key, value in spread.items())

    incomplete = [taxon for taxon, count in summary.taxa.items() if count < summary.records]
    in_every_record = len(summary.taxa) - len(incomplete)
    fields["taxa"] = f"{len(summary.taxa):,}, of which {in_every_record:,} are in every record"
    if incomplete:
        rarest = reversed(incomplete[-_RAREST_TAXA:])  # the commonest taxa come first
        fields["rarest taxa"] = ", ".join(
            f"{taxon} (in {summary.taxa[taxon]:,} of {summary.records:,})" for taxon in rarest
        )
    fields["topologies"] = f"{len(summary.topologies):,}"
    fields["medoid"] = None
    if summary.medoid:
        total = round(summary.medoid_distance or 0, 3)
        fields["medoid"] = (
            f"{summary.medoid}, at a summed distance of {total:,} triplets and duets from the rest"
        )
    if summary.attachments:
        fields["attachments"] = ", ".join(summary.attachments)
    if summary.checksum:
        fields["checksum"] = summary.checksum
    return fields


def _say_topologies(summary: "Summary") -> None:
    columns = ["count", "example", "digest"]
    if any(topology.weight != topology.count for topology in summary.topologies):
        columns.insert(0, "weight")
    rows = []
    for topology in summary.topologies[:_COMMONEST_TOPOLOGIES]:
        values = vars(topology) | {"digest": topology.digest[:_DIGEST_CHARACTERS]}
        rows.append([values[column] for column in columns])
    say_table(columns, rows)


@command(app, "create", "arboreal collections create pilot --description 'The 2024 pilot study'")
def create(
    name: Name,
    store: OpenStore,
    out: ResultOutput,
    description: Annotated[str, Option(help="Describe what the collection holds.")] = "",
) -> None:
    """Create an empty collection."""
    store.collections.create(name, description)
    out.done(f"Created {name}.", name=name)


@command(app, "describe", "arboreal collections describe genes 'RAxML trees of 424 loci'")
def describe(
    name: Name,
    description: Annotated[str, Argument(help="A text that says what the collection holds.")],
    store: OpenStore,
    out: ResultOutput,
) -> None:
    """Set the description of a collection."""
    store.collections.describe(name, description)
    out.done(f"Described {name}.", name=name)


@command(app, "rename", "arboreal collections rename genes loci")
def rename(
    name: Name,
    new_name: Annotated[str, Argument(help="The new name of the collection.")],
    store: OpenStore,
    out: ResultOutput,
) -> None:
    """Rename a collection."""
    store.collections.rename(name, new_name)
    out.done(f"Renamed {name} to {new_name}.", name=new_name)


@command(
    app,
    "add",
    "arboreal collections add pilot genes/1 genes/2",
    "arboreal collections add large --leaves 100..",
)
def add(
    name: Name,
    store: OpenStore,
    out: ResultOutput,
    where: Filters,
    names: common.Names = None,
    dry_run: common.DryRun = False,
) -> None:
    """Add records to a collection.

    Choose the records by name or with filters. The collection is created if it does not exist.
    """
    added = store.collections.add(name, names_or_filters(names, where), dry_run=dry_run)
    out.changed(dry_run, "Added", "add", f"{plural(added, 'record')} to {name}", added=added)


@command(app, "remove", "arboreal collections remove pilot genes/2")
def remove(
    name: Name,
    store: OpenStore,
    out: ResultOutput,
    where: Filters,
    names: common.Names = None,
    dry_run: common.DryRun = False,
) -> None:
    """Take records out of a collection.

    Choose the records by name or with filters. They stay in the store.
    """
    removed = store.collections.remove(name, names_or_filters(names, where), dry_run=dry_run)
    what = f"{plural(removed, 'record')} out of {name}"
    out.changed(dry_run, "Took", "take", what, removed=removed)


@command(app, "delete", "arboreal collections delete pilot")
def delete(name: Name, store: OpenStore, out: ResultOutput, dry_run: common.DryRun = False) -> None:
    """Delete a collection, but keep its records in the store."""
    store.collections.delete(name, dry_run=dry_run)
    what = f"the collection {name}; its records are still stored"
    out.changed(dry_run, "Deleted", "delete", what, name=name)
