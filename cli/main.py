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

from .commands import (
    analysis,
    collections,
    compare,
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
)
from .console import say, show_notices
from .options import common
from .typed_flags import before_command

app = typer.Typer(
    name="arboreal",
    help="Store, reconstruct and search phylogenetic networks with any number of roots.",
    epilog="Example:\n\n  arboreal ingest genes.tre -c genes\n\n  arboreal nearest genes/1",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    # Help in boxes needs room, and plain help wraps well.
    rich_markup_mode="rich" if shutil.get_terminal_size().columns >= 76 else None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (
    ingest,
    records,
    drawing,
    reconstruct,
    compare,
    analysis,
    labels,
    corrections,
    removal,
    server,
):
    app.add_typer(module.app)
app.add_typer(jobs.jobs, name="jobs", rich_help_panel="RunningCall")
app.add_typer(collections.app, name="collections", rich_help_panel="Curating")
app.add_typer(db.app, name="db", rich_help_panel="RunningCall")


def _version(asked: bool) -> None:
    if asked:
        say(f"arboreal {VERSION}")
        raise typer.Exit


@app.callback()
def before_any_command(
    db: common.Db = None,
    threads: common.ThreadCount = None,
    token_file: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The token for a daemon; else ARBOREAL_TOKEN."),
    ] = None,
    ca_file: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The authority that signed a daemon's certificate."),
    ] = None,
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar=" ", callback=_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    if db:  # so that --db may stand before the command as well as after it
        os.environ["ARBOREAL_DB"] = db
    before_command(token_file=token_file, ca_file=ca_file, threads=threads)
    common.use_threads(threads)


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # As on Ctrl-C, temporary files go and a running job is given back.
    for number in stopping_signals():
        signal.signal(number, signal.default_int_handler)
    # Nothing here needs BLAS, whose idle threads would spin on every core as NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000)  # imports and ingests make many objects, and hardly any cycles
    show_notices()
    try:
        app()
    finally:
        gc.freeze()  # or Python would spend a tenth of a second tidying up before it exits
