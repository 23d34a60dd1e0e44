"""The `collections` commands."""

from typing import Annotated

from typer import Argument, Option

from ..console import cell, plural, say, say_fields, say_table
from ..options import common
from ..registration import command, group_app

app = group_app("Create, fill, describe and summarise collections.")

Name = Annotated[str, Argument(metavar="COLLECTION", help="The collection's name.")]


@command(app, "list", "arboreal collections list")
def list_collections(store: common.TheStore, out: common.Table) -> None:
    """List the collections."""
    out.table(
        store.collections.list(),
        ("name", "records", "description", "tags"),
        lambda own: (
            own.name,
            own.records,
            own.description,
            "; ".join(map("=".join, own.tags.items())),
        ),
    )


@command(app, "show", "arboreal collections show genes")
def show(
    name: Name,
    store: common.TheStore,
    out: common.Result,
    medoid: Annotated[
        bool | None,
        Option("--medoid/--no-medoid", help="Else it is found for up to 5,000 topologies."),
    ] = None,
) -> None:
    """Summarise a collection: sizes, classes, taxon coverage, topologies and medoid."""
    summary = store.collections.summary(name, medoid=medoid)

    def text() -> None:
        fields: dict[str, object] = {"name": name, "description": summary.description or None}
        fields["records"] = f"{summary.records:,}"
        fields["classes"] = ", ".join(f"{n:,} {kind}" for kind, n in summary.classes.items() if n)
        for what, spread in ("leaves", summary.leaves), ("roots", summary.roots):
            fields[what] = ", ".join(f"{key} {cell(value)}" for key, value in spread.items())
        everywhere = sum(count == summary.records for count in summary.taxa.values())
        fields["taxa"] = f"{len(summary.taxa):,}, of which {everywhere:,} are in every record"
        if rare := [f"{taxon} ({n:,})" for taxon, n in summary.taxa.items() if n < summary.records]:
            fields["rarest taxa"] = ", ".join(rare[:-4:-1])
        fields["topologies"] = f"{len(summary.topologies):,}"
        summed = round(summary.medoid_distance or 0, 3)
        fields["medoid"] = (
            summary.medoid and f"{summary.medoid}, at a summed distance of {summed:,}"
        )
        say_fields(fields)
        if common := summary.topologies[:10]:
            say("")
            columns = ["count", "example", "digest"]
            if any(own.weight != own.count for own in summary.topologies):
                columns.insert(0, "weight")
            rows = [vars(own) | {"digest": own.digest[:12]} for own in common]
            say_table(columns, [[row[name] for name in columns] for row in rows])

    out.result(summary, text)


@command(app, "create", "arboreal collections create pilot --description 'The 2024 pilot study'")
def create(
    name: Name,
    store: common.TheStore,
    out: common.Result,
    description: Annotated[str, Option(help="What it holds.")] = "",
) -> None:
    """Create an empty collection."""
    store.collections.create(name, description)
    out.done(f"Created {name}.", name=name)


@command(app, "describe", "arboreal collections describe genes 'RAxML trees of 424 loci'")
def describe(
    name: Name,
    description: Annotated[str, Argument(help="What it holds.")],
    store: common.TheStore,
    out: common.Result,
) -> None:
    """Set a collection's description."""
    store.collections.describe(name, description)
    out.done(f"Described {name}.", name=name)


@command(app, "rename", "arboreal collections rename genes loci")
def rename(
    name: Name,
    new_name: Annotated[str, Argument(help="Its new name.")],
    store: common.TheStore,
    out: common.Result,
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
    store: common.TheStore,
    out: common.Result,
    where: common.Where,
    names: common.Names = None,
    dry_run: common.DryRun = False,
) -> None:
    """Add records to a collection, which is created if need be."""
    added = store.collections.add(name, common.chosen(names, where), dry_run=dry_run)
    out.changed(dry_run, "Added", "add", f"{plural(added, 'record')} to {name}", added=added)


@command(app, "remove", "arboreal collections remove pilot genes/2")
def remove(
    name: Name,
    store: common.TheStore,
    out: common.Result,
    where: common.Where,
    names: common.Names = None,
    dry_run: common.DryRun = False,
) -> None:
    """Take records out of a collection. They stay in the store."""
    removed = store.collections.remove(name, common.chosen(names, where), dry_run=dry_run)
    what = f"{plural(removed, 'record')} out of {name}"
    out.changed(dry_run, "Took", "take", what, removed=removed)


@command(app, "delete", "arboreal collections delete pilot")
def delete(
    name: Name, store: common.TheStore, out: common.Result, dry_run: common.DryRun = False
) -> None:
    """Delete a collection. Its records stay in the store."""
    store.collections.delete(name, dry_run=dry_run)
    what = f"the collection {name}; its records are still stored"
    out.changed(dry_run, "Deleted", "delete", what, name=name)
