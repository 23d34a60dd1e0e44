"""Commands that remove records and bring them back: remove, trash and datasets."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from .. import panels
from ..console import Output, confirm_purge, emit, plural
from ..options import common
from ..options.filters import Filters, names_or_filters
from ..options.output import OutputFile, ResultOutput, TableOutput
from ..options.store import OpenStore
from ..registration import command, group_app
from ..render.records import assignments_text, list_records
from ..typed_flags import no_effect

if TYPE_CHECKING:
    from arboreal_store.results.catalogue import Dataset

app = Typer()
trash = group_app("List, restore or purge removed records.")
datasets = group_app(
    """List ingested files, get them back, or undo an ingest.

    The store keeps each ingested file as a dataset, with a number.
    """
)
app.add_typer(trash, name="trash", rich_help_panel=panels.CURATING)
app.add_typer(datasets, name="datasets", rich_help_panel=panels.CURATING)

DatasetId = Annotated[
    int, Argument(metavar="ID", help="The number of the file in `arboreal datasets list`.")
]


@command(
    app,
    "remove",
    "arboreal remove genes/7",
    "arboreal remove -c genes --leaves ..9",
    panel=panels.CURATING,
)
def remove(
    store: OpenStore,
    out: ResultOutput,
    where: Filters,
    names: common.Names = None,
    dry_run: common.DryRun = False,
) -> None:
    """Move records to the trash.

    Choose the records by name or with filters. `arboreal trash restore` brings them back, with
    their tags, collections and attachments.
    """
    removed = store.remove(names_or_filters(names, where), dry_run=dry_run)
    _report_removal(out, removed, dry_run)


def _report_removal(out: Output, removed: int, dry_run: bool) -> None:
    what = f"{plural(removed, 'record')} to the trash"
    out.changed(dry_run, "Moved", "move", what, removed=removed)


@command(trash, "list", "arboreal trash list")
def list_trash(store: OpenStore, out: TableOutput, where: Filters) -> None:
    """List the records in the trash."""
    list_records(out, store.trash.list(where))


@command(
    trash,
    "restore",
    "arboreal trash restore genes/7",
    "arboreal trash restore --dataset 3 --as 'old/*'",
)
def restore(
    store: OpenStore,
    out: ResultOutput,
    where: Filters,
    names: common.Names = None,
    new_name: Annotated[
        str | None,
        Option(
            "--as",
            metavar="NAME",
            help="Restore each record under this name, in which * stands for its old name. Use "
            "this if the old name has been taken.",
        ),
    ] = None,
    dry_run: common.DryRun = False,
) -> None:
    """Bring records back from the trash.

    Choose the records by name or with filters. They return with their tags and collections.
    """
    restored = store.trash.restore(names_or_filters(names, where), name=new_name, dry_run=dry_run)
    out.changed(dry_run, "Restored", "restore", plural(restored, "record"), restored=restored)


@command(trash, "purge", "arboreal trash purge", "arboreal trash purge genes/7 --yes")
def purge(
    store: OpenStore,
    out: ResultOutput,
    where: Filters,
    names: Annotated[
        list[str] | None,
        Argument(
            metavar="NAME",
            help="The names of the records. Default: all records in the trash that pass the "
            "filters.",
        ),
    ] = None,
    yes: common.Yes = False,
    dry_run: common.DryRun = False,
) -> None:
    """Permanently delete records from the trash.

    This cannot be undone, so the command asks first.
    """
    records = names_or_filters(names, where) if names else where
    if dry_run:
        no_effect("in a dry run", "yes")
    purged = store.trash.purge(records, confirm=None if yes else confirm_purge, dry_run=dry_run)
    out.changed(dry_run, "Purged", "purge", plural(purged, "record"), purged=purged)


@command(datasets, "list", "arboreal datasets list")
def list_datasets(store: OpenStore, out: TableOutput) -> None:
    """List the ingested files, with the options that they were read with."""
    fields = ("id", "file", "format", "size", "records", "made_at", "made_by")

    def row(dataset: "Dataset") -> list[object]:
        return [*(getattr(dataset, name) for name in fields), assignments_text(dataset.options)]

    out.table(store.datasets.list(), (*fields, "options"), row)


@command(datasets, "export", "arboreal datasets export 3 -o original.nex.gz")
def export(id: DatasetId, store: OpenStore, output: OutputFile = None) -> None:
    """Get an ingested file back, byte for byte."""
    from arboreal_store.formats.text.whole_file import save

    content = store.datasets.original(id)
    if output:
        save(content, output, verbatim=True)
    else:
        emit(content)


@command(datasets, "undo", "arboreal datasets undo 3")
def undo(
    id: DatasetId, store: OpenStore, out: ResultOutput, dry_run: common.DryRun = False
) -> None:
    """Move a whole ingest to the trash.

    This removes the records of the file, and those of all files that were ingested with it.
    """
    removed = store.datasets.undo(id, dry_run=dry_run)
    _report_removal(out, removed, dry_run)
