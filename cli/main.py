"""The `arboreal` command."""

import gc
import io
import os
import shutil
import signal
import sys
from typing import Annotated

import typer

from arboreal_store.signals import stopping_signals
from arboreal_store.version import VERSION

from . import panels
from .commands import (
    analysis,
    attachments,
    collections,
    compare,
    convergence,
    corrections,
    db,
    drawing,
    ingest,
    jobs,
    labels,
    reconstruct,
    records,
    removal,
    server,
    taxa,
    versions,
    weights,
)
from .console import say, show_notices
from .options.common import ThreadCount, use_threads
from .options.store import Db
from .registration import examples_text, help_text
from .typed_flags import remember_leading_options

_HELP = """Store, reconstruct and search phylogenetic trees and networks with any number of roots.

A store holds records. A record is a tree, a network, a set of triplets and duets (a "system") or a
table of distances. The first command that writes creates the store; reading never creates one.

Where a command takes a REF, give the name of a stored record, a file, or - for standard input.
./x always means a file, store:x always means a record, and x.nwk#3 is the third record of a file.
Files alone need no store.

Results go to standard output. Notes, warnings and errors go to standard error. An option that
cannot apply gets a warning. The exit status is 0 for success, 1 for a failure or bad input, 2 for
wrong usage, 3 if no network exists, and 130 after an interruption.

ARBOREAL_USER sets your name in the log. ARBOREAL_LOCK_TIMEOUT sets how many seconds to wait for
another writer (default: 60). ARBOREAL_DEBUG=1 shows a traceback after an error.
"""
_COLUMNS_FOR_BOXES = 76  # in a narrower terminal, plain help wraps better than help in boxes

app = typer.Typer(
    name="arboreal",
    help=help_text(_HELP),
    epilog=examples_text(["arboreal ingest genes.tre -c genes", "arboreal nearest genes/1"]),
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich" if shutil.get_terminal_size().columns >= _COLUMNS_FOR_BOXES else None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (
    ingest,
    records,
    drawing,
    reconstruct,
    compare,
    analysis,
    convergence,
    weights,
    labels,
    taxa,
    attachments,
    corrections,
    removal,
    server,
):
    app.add_typer(module.app)
app.add_typer(jobs.app, name="jobs", rich_help_panel=panels.ADMINISTRATION)
collections.app.add_typer(versions.app)
app.add_typer(collections.app, name="collections", rich_help_panel=panels.CURATING)
app.add_typer(db.app, name="db", rich_help_panel=panels.ADMINISTRATION)


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"arboreal {VERSION}")
        raise typer.Exit


@app.callback()
def before_any_command(
    db: Db = None,
    threads: ThreadCount = None,
    token_file: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Read your token for a daemon from this file. Default: ARBOREAL_TOKEN.",
        ),
    ] = None,
    ca_file: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Trust a daemon whose TLS certificate was signed by the authority in this file.",
        ),
    ] = None,
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            metavar=" ",
            callback=_print_version,
            is_eager=True,
            help="Print the version and exit.",
        ),
    ] = False,
) -> None:
    if db:  # so that --db may stand before the command as well as after it
        os.environ["ARBOREAL_DB"] = db
    remember_leading_options(token_file=token_file, ca_file=ca_file, threads=threads)
    use_threads(threads)


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # These act like Ctrl-C, so that temporary files are deleted and a running job is given back.
    for signal_number in stopping_signals():
        signal.signal(signal_number, signal.default_int_handler)
    # Nothing here needs BLAS, whose idle threads would spin on every core as NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000)  # imports and ingests make many objects, and hardly any cycles
    show_notices()
    try:
        app()
    finally:
        gc.freeze()  # or Python would spend a tenth of a second tidying up before it exits
