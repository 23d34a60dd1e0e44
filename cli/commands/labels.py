"""Commands for what records and taxa are called: rename, tags and taxa."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

import arboreal_store as api
from arboreal_store.errors import NotFoundError, UsageError

from ..console import Output, plural, say_table, tell
from ..options import common
from ..options.reading import Encoding
from ..registration import command, group_app

if TYPE_CHECKING:
    from arboreal_store import Filter, Store

app = Typer()
tags = group_app("Set key-value tags on records and collections.")
taxa = group_app("List taxa, and declare or withdraw synonyms.")
app.add_typer(tags, name="tags", rich_help_panel="Curating")
app.add_typer(taxa, name="taxa", rich_help_panel="Curating")

Target = Annotated[str, Argument(metavar="NAME", help="A record, or a pattern with * and ?.")]
OfCollection = Annotated[
    bool, Option("--collection", "-c", help="NAME is a collection, and is itself tagged.")
]
Sheet = Annotated[Path, Argument(metavar="SHEET", help="A CSV, TSV or .xlsx file with a header.")]


def _is_pattern(store: "Store", name: str) -> bool:
    return ("*" in name or "?" in name) and name not in store


@command(
    app,
    "rename",
    "arboreal rename genes/1 best-gene",
    "arboreal rename 'genes/*' 'loci/*' --tag year=2020 --dry-run",
    panel="Curating",
)
def rename(
    name: Target,
    new_name: Annotated[
        str, Argument(help="Its new name, where * and ? stand for what the pattern's matched.")
    ],
    store: common.TheStore,
    out: common.Result,
    where: common.Where,
    dry_run: common.DryRun = False,
) -> None:
    """Rename a record, or many by a pattern. An old name leads to its new one."""
    if not _is_pattern(store, name):
        if where != api.Filter():
            raise UsageError("filters go with a pattern, as in: 'genes/*' 'loci/*'")
        store.rename(name, new_name, dry_run=dry_run)
        out.changed(dry_run, "Renamed", "rename", f"{name} to {new_name}", name=new_name)
        return
    names = store.rename_all(name, new_name, where, dry_run=dry_run)
    if out.format == "text" and names:
        say_table(("name", "new name"), list(names.items())[: None if dry_run else 10])
    what = plural(len(names), "record")
    out.changed(dry_run, "Renamed", "rename", what, renamed=len(names), names=names)


def _tag(
    store: "Store",
    out: Output,
    name: str,
    values: dict[str, str | None],
    where: "Filter",
    collection: bool,
    dry_run: bool,
) -> None:
    if collection and where != api.Filter():
        raise UsageError("-c tags a collection itself; for its members, give '*' and --in")
    if collection:
        changed = store.collections.tag(name, values, dry_run=dry_run)
    else:
        pattern = _is_pattern(store, name)
        which = replace(where, name=name) if pattern else replace(where, records=name)
        changed = store.tag(which, values, dry_run=dry_run)
    what = plural(changed, "collection" if collection else "record")
    out.changed(dry_run, "Changed", "change", what, changed=changed)


@command(tags, "list", "arboreal tags list -c genes --format csv")
def list_tags(store: common.TheStore, out: common.Table, where: common.Where) -> None:
    """List the records that have tags, with a column for each key, as `tags import` reads them."""
    tagged = [{"name": own.name, "tags": own.tags} for own in store.list(where) if own.tags]
    keys = sorted({key for own in tagged for key in own["tags"]})
    out.table(tagged, ["name", *keys], lambda own: [own["name"], *map(own["tags"].get, keys)])


@command(
    tags,
    "set",
    "arboreal tags set 'genes/*' method=RAxML year=2012",
    "arboreal tags set '*' --in pilot --leaves ..9 small=yes --dry-run",
)
def set_tags(
    name: Target,
    values: Annotated[list[str], Argument(metavar="KEY=VALUE", help="The tags.")],
    store: common.TheStore,
    out: common.Result,
    where: common.Narrowing,
    collection: OfCollection = False,
    dry_run: common.DryRun = False,
) -> None:
    """Set tags."""
    from arboreal_store.store.catalogue.filter import assignments

    _tag(store, out, name, dict(assignments(values)), where, collection, dry_run)


@command(tags, "unset", "arboreal tags unset genes/1 year")
def unset(
    name: Target,
    keys: Annotated[list[str], Argument(metavar="KEY", help="The tags' keys.")],
    store: common.TheStore,
    out: common.Result,
    where: common.Narrowing,
    collection: OfCollection = False,
    dry_run: common.DryRun = False,
) -> None:
    """Take tags off."""
    _tag(store, out, name, dict.fromkeys(keys), where, collection, dry_run)


@command(tags, "import", "arboreal tags import loci.csv --key locus")
def import_tags(
    sheet: Sheet,
    store: common.TheStore,
    out: common.Result,
    key: Annotated[
        str | None,
        Option(
            metavar="COLUMN", help="The column that names the records; else `name`, or the first."
        ),
    ] = None,
    encoding: Encoding = None,
    dry_run: common.DryRun = False,
) -> None:
    """Tag records from a sheet, whose remaining columns are the tags."""
    report = store.tag_from_sheet(sheet, key=key, encoding=encoding, dry_run=dry_run)
    for row in report.unmatched[:10]:
        tell("warning", f"{sheet}, {row} matches no record")
    if more := len(report.unmatched[10:]):
        tell("warning", f"nor do {more:,} more rows; --json lists them all")
    if report.unmatched and not report.applied:
        raise NotFoundError("no row matches a record; --key names the column that has their names")
    what = f"{plural(report.applied, 'row')}; {len(report.unmatched):,} matched no record"
    out.changed(dry_run, "Applied", "apply", what, **vars(report))


@command(taxa, "list", "arboreal taxa list -c genes")
def list_taxa(store: common.TheStore, out: common.Table, where: common.Where) -> None:
    """List taxa, with how many records have each, and their synonyms."""
    columns = ("label", "records", "synonyms")
    out.table(
        store.taxa.list(where),
        columns,
        lambda own: (own.label, own.records, "; ".join(own.synonyms)),
    )


@command(taxa, "synonym", "arboreal taxa synonym Human 'Homo sapiens'")
def synonym(
    synonym: Annotated[str, Argument(help="The other name.")],
    accepted: Annotated[str, Argument(help="The name that it stands for.")],
    store: common.TheStore,
    out: common.Result,
    dry_run: common.DryRun = False,
) -> None:
    """Declare one name a synonym of another. Digests, systems and search follow."""
    changed = store.taxa.add_synonyms({synonym: accepted}, dry_run=dry_run)
    what = f"for {accepted}, in {plural(changed, 'record')}"
    out.changed(dry_run, f"{synonym} now stands", f"let {synonym} stand", what, changed=changed)


@command(taxa, "import", "arboreal taxa import synonyms.csv")
def import_synonyms(
    sheet: Sheet,
    store: common.TheStore,
    out: common.Result,
    encoding: Encoding = None,
    dry_run: common.DryRun = False,
) -> None:
    """Declare the synonyms of a sheet with the columns synonym and accepted, all or none."""
    changed = store.taxa.add_synonyms(sheet, encoding=encoding, dry_run=dry_run)
    done = "The synonyms are declared, and changed"
    out.changed(dry_run, done, "change", plural(changed, "record"), changed=changed)


@command(taxa, "withdraw", "arboreal taxa withdraw Human")
def withdraw(
    synonyms: Annotated[
        list[str], Argument(metavar="SYNONYM", help="Names that are synonyms now.")
    ],
    store: common.TheStore,
    out: common.Result,
    dry_run: common.DryRun = False,
) -> None:
    """Make synonyms taxa of their own again."""
    changed = store.taxa.withdraw(synonyms, dry_run=dry_run)
    what = plural(changed, "record")
    out.changed(dry_run, "Withdrawn, which changed", "change", what, changed=changed)
