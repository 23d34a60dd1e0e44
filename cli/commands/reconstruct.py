"""Commands that go from systems to networks and back: reconstruct and pool."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import typer
from typer import Argument, Option

import arboreal_store as api
from arboreal_store.errors import NotFoundError, UsageError
from arboreal_store.options.summarising import PoolOptions

from ..console import Output, plural, progress_bar, say, tell
from ..options import common
from ..options.flags import TextFlag, flags
from ..options.reading import RefReading
from ..refs import Refs, naming_the_option
from ..registration import Group, command
from ..render import reconstruction, reports
from ..typed_flags import no_effect

if TYPE_CHECKING:
    from arboreal_store import Filter, Fitting, Reading, Reconstructed, Store

app = typer.Typer()


def _about_fit(*names: str, help: str) -> object:
    return Option(*names, help=help, rich_help_panel="Best fit")


def _about_sweep(*names: str, help: str, metavar: str | None = None) -> object:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Sweep")


class _Method(NamedTuple):
    fitting: "Fitting | Literal[False]"
    sweep: bool
    cut_offs: list[float] | None
    plot: Path | None


def _method(
    sweep: Annotated[
        bool, _about_sweep("--sweep", help="Fit a table under many cut-offs, and compare the fits.")
    ] = False,
    cut_offs: Annotated[
        str | None,
        _about_sweep(metavar="LIST", help="Such as 0.2,0.3 or 0.2:0.35:0.01; else up to 20."),
    ] = None,
    plot: Annotated[Path | None, _about_sweep(help="Draw the sweep: .svg, .png or .pdf.")] = None,
    **fitting: Any,
) -> _Method:
    if (cut_offs or plot) and not sweep:
        raise UsageError("--cut-offs and --plot go with --sweep")
    fitting["best_fit"] |= sweep
    return _Method(
        _fitting(**fitting), sweep, None if cut_offs is None else _numbers(cut_offs), plot
    )


def _numbers(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(own) for own in text.split(",")]
        first, last, step = map(float, text.split(":"))
        steps = range(min(int((last - first) / step + 1e-9) + 1, 10_000))
    except (ArithmeticError, ValueError):
        raise UsageError("--cut-offs are numbers with commas between, or FROM:TO:STEP") from None
    return [float(f"{first + step * at:.12g}") for at in steps]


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
    "arboreal reconstruct distances.tsv --best-fit --unrelated-above 0.3",
    "arboreal reconstruct distances.tsv --sweep --plot sweep.pdf",
    "arboreal reconstruct -c systems --background",
    panel="Computing",
)
def reconstruct(
    store: common.TheStore,
    out: common.Table,
    method: Annotated[_Method, Group(_method, (_fitting,))],
    where: common.Where,
    reading: RefReading,
    threads: common.Threads,
    limits: common.Limits,
    ref: Annotated[
        str | None,
        Argument(
            metavar="REF",
            help="A system, a table of distances or a file of one; or else use filters.",
        ),
    ] = None,
    name: Annotated[
        str | None, Option(help="The network's name; else the system's with .network.")
    ] = None,
    into: Annotated[
        str | None, Option(metavar="COLLECTION", help="Put the network in this collection.")
    ] = None,
    partial: Annotated[
        bool, Option("--partial", help="Take an absent item as unknown, and not as false.")
    ] = False,
    background: common.Background = False,
) -> None:
    """Find the network that has exactly these triplets and duets or distances, as a stored job.

    A file is ingested first. The exit status is 3 if no network exists.
    """
    common.chosen([ref] if ref else None, where)
    # The table is stored whole, so that another cut-off needs no other record.
    cut: dict[str, Any] = {"unrelated_above": reading.unrelated_above, "tie": reading.tie}
    refs = Refs(store, replace(reading, unrelated_above=None, tie=None))
    if refs.shaping and not (ref and refs.stored_name(ref) is None):
        raise UsageError(
            "a stored record is reconstructed as it is; shape it first with `arboreal derive`"
        )
    if method.sweep and (partial or cut.pop("unrelated_above") is not None):
        raise UsageError("a sweep makes best fits under its own --cut-offs")
    if method.plot and background:
        raise UsageError("with --background, give --plot to `arboreal jobs wait`")
    common.check_plot(method.plot)
    refs.check_options([ref] if ref else [])
    systems = _named_systems(store, ref, refs.reading) if ref else _filtered_systems(store, where)
    several = ref is None or len(systems) > 1
    if (several and name) or (method.sweep and len(systems) > 1):
        raise UsageError(f"{'--name' if name else '--sweep'} is for a single system")
    if out.format in ("tsv", "csv") and (background or not method.sweep):
        no_effect("but on the table of a sweep", "format")
    choices: dict[str, Any]
    if method.sweep:
        no_effect("in a sweep, which stores no network", "name", "into")
        choices = cut | {"cut_offs": method.cut_offs, "fitting": method.fitting, "limits": limits}
    else:
        choices = cut | {"name": name, "collection": into, "limits": limits}
        choices |= {"best_fit": method.fitting, "partial": partial}
    if background:
        no_effect("on a job that a daemon runs", "threads")
        submit = store.jobs.submit_sweep if method.sweep else store.jobs.submit_reconstruct
        reports.queued(out, store, [submit(own, **choices) for own in systems], several=several)
    elif method.sweep:
        with progress_bar() as progress:
            steps = store.sweep(systems[0], progress=progress, **choices)
        reconstruction.sweep(out, steps, method.plot)
    else:
        with progress_bar() as progress:
            results = {own: store.reconstruct(own, progress=progress, **choices) for own in systems}
        if several:
            _report_each(out, results)
        else:
            reconstruction.report(out, asdict(results[systems[0]]))


def _report_each(out: Output, results: "dict[str, Reconstructed]") -> None:
    def text() -> None:
        for system, result in results.items():
            for own in result.groups or [result]:
                say(f"{system}: " + (own.network or f"no network exists: {own.reason}"))

    out.result(list(results.values()), text)
    if not all(result.network for result in results.values()):
        reconstruction.exit_without_network()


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


_POOL_FLAGS = flags(
    PoolOptions,
    min_support=TextFlag(
        Option(metavar="SHARE", help="Keep triplets and duets of this weight or more: 0.5 or 50%."),
        lambda text: common.share(text, "--min-support"),
    ),
    union=Option("--union", help="Keep every triplet and duet, with weight 1."),
)


@command(app, "pool", "arboreal pool -c genes --name pooled --min-support 0.5", panel="Computing")
def pool(
    name: Annotated[str, Option(help="The name of the new system.")],
    store: common.TheStore,
    out: common.Result,
    where: common.Where,
    limits: common.Limits,
    options: Annotated[PoolOptions, _POOL_FLAGS],
    background: common.Background = False,
) -> None:
    """Store the weighted system of many networks.

    A triplet or duet weighs the share of the networks that induce it, among those with its taxa.
    """
    if background:
        job = store.jobs.submit_pool(where, name, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        record = store.pool(where, name, limits=limits, progress=progress, **vars(options))
    out.result(record, lambda: reports.record(record))
