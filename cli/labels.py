"""Commands for what records and taxa are called: rename, tags and taxa."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

import arboreal_store as api
from arboreal_store.errors import NotFoundError

from . import options
from .commands import command, group_app
from .console import Output, plural, say, tell
from .reading import Encoding

if TYPE_CHECKING:
    from arboreal_store import Store

app = Typer()
tags = group_app("Set key-value tags on records and collections.")
taxa = group_app("List taxa, and declare or withdraw synonyms.")
app.add_typer(tags, name="tags", rich_help_panel="Curating")
app.add_typer(taxa, name="taxa", rich_help_panel="Curating")

Target = Annotated[str, Argument(metavar="NAME", help="A record, or a pattern with * and ?.")]
OfCollection = Annotated[
    bool, Option("--collection", "-c", help="NAME is a collection, and is itself tagged.")
]
Sheet = Annotated[Path, Argument(metavar="SHEET", help="A CSV or TSV file with a header.")]


@command(app, "rename", "arboreal rename genes/1 best-gene", panel="Curating")
def rename(
    name: Annotated[str, Argument(help="A stored record.")],
    new_name: Annotated[str, Argument(help="Its new name.")],
    store: options.TheStore,
    out: options.Result,
) -> None:
    """Rename a record."""
    store.rename(name, new_name)
    out.done(f"Renamed {name} to {new_name}.", name=new_name)


def _tag(
    store: "Store", out: Output, name: str, values: dict[str, str | None], collection: bool
) -> None:
    if collection:
        changed = store.collections.tag(name, values)
    else:
        is_pattern = name not in store and ("*" in name or "?" in name)
        changed = store.tag(api.Filter(name=name) if is_pattern else name, values)
    out.done(
        f"Changed {plural(changed, 'collection' if collection else 'record')}.", changed=changed
    )


@command(tags, "list", "arboreal tags list -c genes --format csv")
def list_tags(store: options.TheStore, out: options.Table, where: options.Where) -> None:
    """List the records that have tags, with a column for each key, as `tags import` reads them."""
    tagged = [{"name": own.name, "tags": own.tags} for own in store.list(where) if own.tags]
    keys = sorted({key for own in tagged for key in own["tags"]})
    out.table(tagged, ["name", *keys], lambda own: [own["name"], *map(own["tags"].get, keys)])


@command(tags, "set", "arboreal tags set 'genes/*' method=RAxML year=2012")
def set_tags(
    name: Target,
    values: Annotated[list[str], Argument(metavar="KEY=VALUE", help="The tags.")],
    store: options.TheStore,
    out: options.Result,
    collection: OfCollection = False,
) -> None:
    """Set tags."""
    from arboreal_store.store.catalogue.filter import assignments

    _tag(store, out, name, dict(assignments(values)), collection)


@command(tags, "unset", "arboreal tags unset genes/1 year")
def unset(
    name: Target,
    keys: Annotated[list[str], Argument(metavar="KEY", help="The tags' keys.")],
    store: options.TheStore,
    out: options.Result,
    collection: OfCollection = False,
) -> None:
    """Take tags off."""
    _tag(store, out, name, dict.fromkeys(keys), collection)


@command(tags, "import", "arboreal tags import loci.csv --key locus")
def import_tags(
    sheet: Sheet,
    store: options.TheStore,
    out: options.Result,
    key: Annotated[
        str | None,
        Option(
            metavar="COLUMN", help="The column that names the records; else `name`, or the first."
        ),
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Tag records from a sheet, whose remaining columns are the tags."""
    report = store.tag_from_sheet(sheet, key=key, encoding=encoding)
    for row in report.unmatched[:10]:
        tell("warning", f"{sheet}, {row} matches no record")
    if more := len(report.unmatched[10:]):
        tell("warning", f"nor do {more:,} more rows; --json lists them all")
    if report.unmatched and not report.applied:
        raise NotFoundError("no row matches a record; --key names the column that has their names")
    out.result(
        report,
        lambda: say(
            f"Applied {plural(report.applied, 'row')}; {len(report.unmatched):,} matched no record."
        ),
    )


@command(taxa, "list", "arboreal taxa list -c genes")
def list_taxa(store: options.TheStore, out: options.Table, where: options.Where) -> None:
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
    store: options.TheStore,
    out: options.Result,
) -> None:
    """Declare one name a synonym of another. Digests, systems and search follow."""
    changed = store.taxa.add_synonyms({synonym: accepted})
    out.done(
        f"{synonym} now stands for {accepted}, in {plural(changed, 'record')}.", changed=changed
    )


@command(taxa, "import", "arboreal taxa import synonyms.csv")
def import_synonyms(
    sheet: Sheet, store: options.TheStore, out: options.Result, encoding: Encoding = None
) -> None:
    """Declare the synonyms of a sheet with the columns synonym and accepted, all or none."""
    changed = store.taxa.add_synonyms(sheet, encoding=encoding)
    out.done(
        f"The synonyms are declared, and changed {plural(changed, 'record')}.", changed=changed
    )


@command(taxa, "withdraw", "arboreal taxa withdraw Human")
def withdraw(
    synonyms: Annotated[
        list[str], Argument(metavar="SYNONYM", help="Names that are synonyms now.")
    ],
    store: options.TheStore,
    out: options.Result,
) -> None:
    """Make synonyms taxa of their own again."""
    changed = store.taxa.withdraw(synonyms)
    out.done(f"Withdrawn, which changed {plural(changed, 'record')}.", changed=changed)
