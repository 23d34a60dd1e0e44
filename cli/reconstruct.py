"""Commands that go from systems to networks and back: reconstruct and pool."""

import sys
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

import arboreal_store as api
from arboreal_store.errors import NotFoundError, UsageError

from . import options, reports
from .commands import NO_NETWORK, Group, command
from .console import plural, progress_bar, say, tell
from .given import no_effect
from .reading import RefReading
from .refs import Refs, naming_the_option

if TYPE_CHECKING:
    from arboreal_store import Filter, Fitting, Reading, Store

app = typer.Typer()


def _about_fit(*names: str, help: str) -> object:
    return Option(*names, help=help, rich_help_panel="Best fit")


def _fitting(
    best_fit: Annotated[
        bool, _about_fit("--best-fit", help="Find the closest network, even if none fits exactly.")
    ] = False,
    max_roots: Annotated[
        int | None, _about_fit(help="At most so many roots; 1 gives a tree.")
    ] = None,
    seed: Annotated[
        int | None, _about_fit(help="The same seed gives the same network; else 0.")
    ] = None,
    missing: Annotated[
        Literal["absent", "ignore"] | None,
        _about_fit(
            help="Whether three taxa with no data count as unresolved (the default), or not at all."
        ),
    ] = None,
    restarts: Annotated[int | None, _about_fit(help="How many searches to make; else 8.")] = None,
    time_limit: Annotated[
        float | None, _about_fit(help="Take the best found after so many seconds.")
    ] = None,
) -> "Fitting | Literal[False]":
    given = {name: value for name, value in locals().items() if value is not None}
    if given.pop("best_fit"):
        return api.Fitting(**given)
    if given:
        raise UsageError(f"--{next(iter(given)).replace('_', '-')} goes with --best-fit")
    return False


@command(
    app,
    "reconstruct",
    "arboreal reconstruct triplets.txt",
    "arboreal reconstruct pooled --best-fit --max-roots 2",
    "arboreal reconstruct -c systems --background",
    panel="Computing",
)
def reconstruct(
    store: options.TheStore,
    out: options.Result,
    fitting: Annotated["Fitting | Literal[False]", Group(_fitting)],
    where: options.Where,
    reading: RefReading,
    threads: options.Threads,
    limits: options.Limits,
    ref: Annotated[
        str | None,
        Argument(metavar="REF", help="A system or a file of one; or else use filters."),
    ] = None,
    name: Annotated[
        str | None, Option(help="The network's name; else the system's with .network.")
    ] = None,
    into: Annotated[
        str | None, Option(metavar="COLLECTION", help="Put the network in this collection.")
    ] = None,
    background: options.Background = False,
) -> None:
    """Find the network that has exactly these triplets and duets, as a stored job.

    A file is ingested first. The exit status is 3 if no network exists.
    """
    options.chosen([ref] if ref else None, where)
    refs = Refs(store, reading)
    if refs.shaping and not (ref and refs.stored_name(ref) is None):
        raise UsageError(
            "a stored record is reconstructed as it is; shape it first with `arboreal derive`"
        )
    refs.check_options([ref] if ref else [])
    systems = _named_systems(store, ref, refs.reading) if ref else _filtered_systems(store, where)
    several = ref is None or len(systems) > 1
    if several and name:
        raise UsageError("--name is for a single system")
    if background:
        no_effect("on a job that a daemon runs", "threads")
        jobs = [
            store.jobs.submit_reconstruct(
                own, name=name, collection=into, best_fit=fitting, limits=limits
            )
            for own in systems
        ]
        reports.queued(out, store, jobs, several=several)
        return
    with progress_bar() as progress:
        results = [
            asdict(
                store.reconstruct(
                    own,
                    name=name,
                    collection=into,
                    best_fit=fitting,
                    limits=limits,
                    progress=progress,
                )
            )
            for own in systems
        ]
    if not several:
        reports.reconstructed(out, results[0])
        return

    def text() -> None:
        for system, result in zip(systems, results, strict=True):
            say(f"{system}: " + (result["network"] or f"no network exists: {result['reason']}"))

    out.result(results, text)
    if not all(result["network"] for result in results):
        sys.stdout.flush()
        raise typer.Exit(NO_NETWORK)


def _named_systems(store: "Store", ref: str, reading: "Reading") -> list[str]:
    if (name := Refs(store, reading).stored_name(ref)) is not None:
        return [name]
    with progress_bar() as progress, naming_the_option():
        ingested = store.ingest(ref, reading=reading, progress=progress)
    reports.skipped(ingested.skipped)
    return ingested.names + ingested.unchanged


def _filtered_systems(store: "Store", where: "Filter") -> list[str]:
    if found := store.list(replace(where, classes=[*where.classes, "system"])):
        if networks := store.count(where) - len(found):
            tell("note", f"filters choose systems here, so {plural(networks, 'network')} stay out")
        return [record.name for record in found]
    raise NotFoundError("no stored system matches the filters")


@command(app, "pool", "arboreal pool -c genes --name pooled --min-support 0.5", panel="Computing")
def pool(
    name: Annotated[str, Option(help="The name of the new system.")],
    store: options.TheStore,
    out: options.Result,
    where: options.Where,
    limits: options.Limits,
    min_support: Annotated[
        str, Option(metavar="SHARE", help="Keep what has at least this share: 0.5 or 50%.")
    ] = "0",
    union: Annotated[bool, Option("--union", help="Keep everything, with weight 1.")] = False,
    background: options.Background = False,
) -> None:
    """Store the weighted system of many networks.

    A triplet or duet weighs the share of the networks that induce it, among those with its taxa.
    """
    try:
        share = float(min_support[:-1]) / 100 if min_support.endswith("%") else float(min_support)
    except ValueError:
        raise UsageError("--min-support is a share, such as 0.5 or 50%") from None
    if background:
        job = store.jobs.submit_pool(where, name, min_support=share, union=union, limits=limits)
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        record = store.pool(
            where, name, min_support=share, union=union, limits=limits, progress=progress
        )
    out.result(record, lambda: reports.record(record))
