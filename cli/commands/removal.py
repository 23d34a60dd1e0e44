"""Commands that remove and bring back: remove, trash and datasets."""

import sys
from typing import Annotated

import typer
from typer import Argument, Option

from arboreal_store.errors import ArborealError

from ..console import Output, emit, plural
from ..options import common
from ..registration import command, group_app
from ..render import reports
from ..typed_flags import no_effect

app = typer.Typer()
trash = group_app("List, restore or purge removed records.")
datasets = group_app("List ingested files, get their bytes back, or undo an ingest.")
app.add_typer(trash, name="trash", rich_help_panel="Curating")
app.add_typer(datasets, name="datasets", rich_help_panel="Curating")

Id = Annotated[int, Argument(metavar="ID", help="The dataset's number.")]


@command(
    app,
    "remove",
    "arboreal remove genes/7",
    "arboreal remove -c genes --leaves ..9",
    panel="Curating",
)
def remove(
    store: common.TheStore,
    out: common.Result,
    where: common.Where,
    names: common.Names = None,
    dry_run: common.DryRun = False,
) -> None:
    """Move records to the trash, from which they can be restored."""
    _moved(out, store.remove(common.chosen(names, where), dry_run=dry_run), dry_run)


def _moved(out: Output, removed: int, dry_run: bool) -> None:
    what = f"{plural(removed, 'record')} to the trash"
    out.changed(dry_run, "Moved", "move", what, removed=removed)


@command(trash, "list", "arboreal trash list")
def list_trash(store: common.TheStore, out: common.Table, where: common.Where) -> None:
    """List removed records."""
    reports.records(out, store.trash.list(where))


@command(
    trash,
    "restore",
    "arboreal trash restore genes/7",
    "arboreal trash restore --dataset 3 --as 'old/*'",
)
def restore(
    store: common.TheStore,
    out: common.Result,
    where: common.Where,
    names: common.Names = None,
    new_name: Annotated[
        str | None,
        Option("--as", metavar="NAME", help="Under this name, in which * stands for its own."),
    ] = None,
    dry_run: common.DryRun = False,
) -> None:
    """Bring removed records back, with their tags and collections."""
    restored = store.trash.restore(common.chosen(names, where), name=new_name, dry_run=dry_run)
    out.changed(dry_run, "Restored", "restore", plural(restored, "record"), restored=restored)


def _ask(records: int) -> bool:
    sys.stderr.write(f"Delete {plural(records, 'record')} for good? [y/N] ")
    sys.stderr.flush()
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise ArborealError("nothing was purged; answer y, or use --yes")
    return True


@command(trash, "purge", "arboreal trash purge", "arboreal trash purge genes/7 --yes")
def purge(
    store: common.TheStore,
    out: common.Result,
    where: common.Where,
    names: Annotated[
        list[str] | None,
        Argument(metavar="NAME", help="Else all in the trash that the filters allow."),
    ] = None,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask.")] = False,
    dry_run: common.DryRun = False,
) -> None:
    """Delete removed records for good. This cannot be undone."""
    which = common.chosen(names, where) if names else where
    if dry_run:
        no_effect("in a dry run", "yes")
    purged = store.trash.purge(which, confirm=None if yes else _ask, dry_run=dry_run)
    out.changed(dry_run, "Purged", "purge", plural(purged, "record"), purged=purged)


@command(datasets, "list", "arboreal datasets list")
def list_datasets(store: common.TheStore, out: common.Table) -> None:
    """List the ingested files."""
    columns = ("id", "file", "format", "size", "records", "made_at", "made_by", "options")

    def row(dataset: object) -> list[object]:
        *values, given = (getattr(dataset, name) for name in columns)
        return [*values, ", ".join(f"{name}={value}" for name, value in given.items())]

    out.table(store.datasets.list(), columns, row)


@command(datasets, "export", "arboreal datasets export 3 -o original.nex.gz")
def export(id: Id, store: common.TheStore, output: common.OutputFile = None) -> None:
    """Write an ingested file again, byte for byte."""
    from arboreal_store.formats.text.whole_file import save

    if output:
        save(store.datasets.original(id), output, verbatim=True)
    else:
        emit(store.datasets.original(id))


@command(datasets, "undo", "arboreal datasets undo 3")
def undo(
    id: Id, store: common.TheStore, out: common.Result, dry_run: common.DryRun = False
) -> None:
    """Move to the trash all that was ingested together with this file."""
    _moved(out, store.datasets.undo(id, dry_run=dry_run), dry_run)
