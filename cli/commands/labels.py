"""Commands for what records are called: rename and tags."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

import arboreal_store as api
from arboreal_store.errors import UsageError

from .. import panels
from ..console import Output, plural, say_table
from ..options import common
from ..options.filters import Filters, TaggingFilters
from ..options.output import ResultOutput, TableOutput
from ..options.reading import Encoding
from ..options.store import OpenStore
from ..registration import command, group_app
from ..render import reports

if TYPE_CHECKING:
    from arboreal_store import Filter, Store

app = Typer()
tags = group_app(
    """Label records and collections with tags.

    A tag has a key and a value, such as method=RAxML. The filter --tag finds records by their tags.
    """
)
app.add_typer(tags, name="tags", rich_help_panel=panels.CURATING)

NameOrPattern = Annotated[
    str,
    Argument(
        metavar="NAME",
        help="The name of a record, or a pattern in which * stands for any text and ? for one "
        "character.",
    ),
]
IsCollection = Annotated[
    bool,
    Option(
        "--collection",
        "-c",
        help="Take NAME as a collection, and change the tags of the collection itself. For its "
        "records, give '*' and --in instead.",
    ),
]

_ROWS_SHOWN = 10


def _is_pattern(store: "Store", name: str) -> bool:
    return ("*" in name or "?" in name) and name not in store


@command(
    app,
    "rename",
    "arboreal rename genes/1 best-gene",
    "arboreal rename 'genes/*' 'loci/*' --tag year=2020 --dry-run",
    panel=panels.CURATING,
)
def rename(
    name: NameOrPattern,
    new_name: Annotated[
        str,
        Argument(
            help="The new name. Each * and ? in it is filled with the text that the one in its "
            "place in the pattern matched."
        ),
    ],
    store: OpenStore,
    out: ResultOutput,
    where: Filters,
    dry_run: common.DryRun = False,
) -> None:
    """Rename one record, or many by a pattern.

    With a pattern, filters can narrow the choice further. If you later use an old name, the error
    message gives the new one.
    """
    if not _is_pattern(store, name):
        if where != api.Filter():
            raise UsageError("filters go with a pattern, as in: 'genes/*' 'loci/*'")
        store.rename(name, new_name, dry_run=dry_run)
        out.changed(dry_run, "Renamed", "rename", f"{name} to {new_name}", name=new_name)
        return
    new_names = store.rename_all(name, new_name, where, dry_run=dry_run)
    if out.format == "text" and new_names:
        rows = list(new_names.items())
        say_table(("name", "new name"), rows if dry_run else rows[:_ROWS_SHOWN])
    what = plural(len(new_names), "record")
    out.changed(dry_run, "Renamed", "rename", what, renamed=len(new_names), names=new_names)


def _change_tags(
    store: "Store",
    out: Output,
    name: str,
    values: dict[str, str | None],
    where: "Filter",
    is_collection: bool,
    dry_run: bool,
) -> None:
    """Set these tags. A value of None takes a tag off."""
    if is_collection:
        if where != api.Filter():
            raise UsageError(
                "-c tags a collection itself, so it takes no filters; to tag the records of a "
                "collection, give '*' and --in"
            )
        changed = store.collections.tag(name, values, dry_run=dry_run)
    elif _is_pattern(store, name):
        changed = store.tag(replace(where, name=name), values, dry_run=dry_run)
    else:
        changed = store.tag(replace(where, records=name), values, dry_run=dry_run)
    what = plural(changed, "collection" if is_collection else "record")
    out.changed(dry_run, "Changed", "change", what, changed=changed)


@command(tags, "list", "arboreal tags list -c genes --format csv")
def list_tags(store: OpenStore, out: TableOutput, where: Filters) -> None:
    """List the records that have tags.

    The table has a column for each key. As CSV or TSV, `arboreal tags import` can read it back.
    """
    records = [record for record in store.list(where) if record.tags]
    keys = sorted({key for record in records for key in record.tags})
    entries = [{"name": record.name, "tags": record.tags} for record in records]

    def row(entry: dict[str, Any]) -> list[object]:
        return [entry["name"], *map(entry["tags"].get, keys)]

    out.table(entries, ["name", *keys], row)


@command(
    tags,
    "set",
    "arboreal tags set 'genes/*' method=RAxML year=2012",
    "arboreal tags set '*' --in pilot --leaves ..9 small=yes --dry-run",
)
def set_tags(
    name: NameOrPattern,
    values: Annotated[
        list[str], Argument(metavar="KEY=VALUE", help="The tags to set, such as method=RAxML.")
    ],
    store: OpenStore,
    out: ResultOutput,
    where: TaggingFilters,
    collection: IsCollection = False,
    dry_run: common.DryRun = False,
) -> None:
    """Set tags on records or on a collection.

    A key has one value, so a new value replaces the old one.
    """
    from arboreal_store.store.catalogue.filter import assignments

    _change_tags(store, out, name, dict(assignments(values)), where, collection, dry_run)


@command(tags, "unset", "arboreal tags unset genes/1 year")
def unset(
    name: NameOrPattern,
    keys: Annotated[list[str], Argument(metavar="KEY", help="The keys of the tags to take off.")],
    store: OpenStore,
    out: ResultOutput,
    where: TaggingFilters,
    collection: IsCollection = False,
    dry_run: common.DryRun = False,
) -> None:
    """Take tags off records or off a collection."""
    _change_tags(store, out, name, dict.fromkeys(keys), where, collection, dry_run)


@command(tags, "import", "arboreal tags import loci.csv --key locus")
def import_tags(
    sheet: common.Sheet,
    store: OpenStore,
    out: ResultOutput,
    key: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help='Find the names of the records in this column. Default: the column "name", or '
            "the first column.",
        ),
    ] = None,
    encoding: Encoding = None,
    dry_run: common.DryRun = False,
) -> None:
    """Tag records from a spreadsheet.

    One column names the records. Each other column is a tag, with its heading as the key. An empty
    cell leaves its tag as it is.
    """
    report = store.tag_from_sheet(sheet, key=key, encoding=encoding, dry_run=dry_run)
    reports.sheet_applied(out, sheet, report, "record", dry_run)
