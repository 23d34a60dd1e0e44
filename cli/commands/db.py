"""The `db` commands."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..console import plural, progress_bar, say
from ..options.output import ResultOutput
from ..options.store import OpenStore
from ..registration import FAILED, command, group_app

app = group_app("Check, back up, restore, copy and upgrade the store.")

Archive = Annotated[Path, Argument(metavar="FILE", help="The backup, which is a ZIP archive.")]


@command(app, "backup", "arboreal db backup lab-2026.zip")
def backup(file: Archive, store: OpenStore, out: ResultOutput) -> None:
    """Save the whole store in one archive.

    Other people can go on writing to the store while the backup is made.
    """
    with progress_bar() as progress:
        rows = store.db.backup(file, progress=progress)
    out.done(f"Saved {plural(rows['record'], 'record')} in {file}.", rows=rows)


@command(app, "restore", "arboreal db restore lab-2026.zip --db restored.db")
def restore(file: Archive, store: OpenStore, out: ResultOutput) -> None:
    """Fill a new or empty store from a backup."""
    with progress_bar() as progress:
        rows = store.db.restore(file, progress=progress)
    out.done(f"Restored {plural(rows['record'], 'record')}.", rows=rows)


@command(app, "copy", "arboreal db copy postgresql://lab@localhost/arboreal")
def copy(
    target: Annotated[
        str,
        Argument(
            metavar="PATH|URL",
            help="Where the copy goes: a new SQLite file, or an empty PostgreSQL database.",
        ),
    ],
    store: OpenStore,
    out: ResultOutput,
) -> None:
    """Copy the store to another file or database.

    Both the store and the copy may be in SQLite or in PostgreSQL.
    """
    with progress_bar() as progress:
        rows = store.db.copy(target, progress=progress)
    out.done(f"Copied {plural(rows['record'], 'record')}.", rows=rows)


@command(app, "check", "arboreal db check --repair")
def check(
    store: OpenStore,
    out: ResultOutput,
    repair: Annotated[
        bool, Option("--repair", help="Rebuild damaged data that can be computed from the records.")
    ] = False,
) -> None:
    """Check the store for damage.

    This computes the digests, counts and triplets of the records again, and compares them with
    what is stored. The exit status is 1 if any damage remains.
    """
    with progress_bar() as progress:
        report = store.db.check(repair=repair, progress=progress)

    def text() -> None:
        say(*(f"repaired: {fault.what}" for fault in report.repaired))
        say(*(f"damage: {fault.what}" for fault in report.damage))
        if report.ok:
            say("The store is sound.")
        elif all(fault.repairable for fault in report.damage) and not repair:
            say("All of this is derived data, which `arboreal db check --repair` rebuilds.")
        else:
            say(
                "Not all of this can be rebuilt. Restore a backup if you have one. If you have "
                "none, get the original files with `arboreal datasets export`, remove and purge "
                "their records, and ingest the files again."
            )

    out.result(report, text)
    if not report.ok:
        sys.stdout.flush()
        raise typer.Exit(FAILED)


@command(app, "upgrade", "arboreal db upgrade")
def upgrade(store: OpenStore, out: ResultOutput) -> None:
    """Upgrade a store that an earlier release made.

    If the upgrade fails, the store stays as it was. An SQLite store is backed up first.
    """
    with progress_bar() as progress:
        result = store.db.upgrade(progress=progress)

    def text() -> None:
        if result.before is None:
            say(f"Created an empty store, in format {result.after}.")
        elif result.before == result.after:
            say(f"The store is already in format {result.after}.")
        else:
            say(f"Upgraded from format {result.before} to {result.after}.")
        if result.backup:
            say(f"The old store is in {result.backup}.")

    out.result(result, text)
