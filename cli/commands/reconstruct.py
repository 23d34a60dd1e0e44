"""Commands that go from sets of triplets to networks and back: reconstruct and pool."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from arboreal_store.errors import NotFoundError, UsageError
from arboreal_store.options.summarising import PoolOptions

from .. import panels
from ..console import Output, plural, progress_bar, say, tell
from ..options import common
from ..options.filters import Filters, names_or_filters
from ..options.fitting import MethodFlags
from ..options.flags import TextFlag, flags
from ..options.jobs import Background, Limits, leave_to_jobs_wait, no_effect_in_background
from ..options.output import ResultOutput, TableOutput
from ..options.reading import RefReading
from ..options.store import OpenStore
from ..refs import RefResolver, advising_input_format
from ..registration import command
from ..render import reconstruction, reports
from ..render.records import describe_record
from ..typed_flags import no_effect

if TYPE_CHECKING:
    from arboreal_store import Filter, Reading, Reconstructed, Store

app = Typer()


@command(
    app,
    "reconstruct",
    "arboreal reconstruct triplets.txt",
    "arboreal reconstruct pooled --best-fit --max-roots 2",
    "arboreal reconstruct distances.tsv --best-fit --unrelated-above 0.3",
    "arboreal reconstruct --families -c genes --name chimeras",
    "arboreal reconstruct distances.tsv --sweep --plot sweep.pdf",
    "arboreal reconstruct -c systems --background",
    panel=panels.COMPUTING,
)
def reconstruct(
    store: OpenStore,
    out: TableOutput,
    method: MethodFlags,
    where: Filters,
    reading: RefReading,
    threads: common.Threads,
    limits: Limits,
    ref: Annotated[
        str | None,
        Argument(
            metavar="REF",
            help="A set of triplets or a table of distances: the name of a stored record, a file, "
            "or - for standard input. Give either a REF or filters.",
        ),
    ] = None,
    name: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Store the network under this name. Default: x.network for the input x, or "
            "x.network.2 if that name is taken.",
        ),
    ] = None,
    into: Annotated[
        str | None, Option(metavar="COLLECTION", help="Put the network into this collection.")
    ] = None,
    partial: Annotated[
        bool,
        Option(
            "--partial",
            help="Treat a triplet or duet that the input lacks as unknown instead of false.",
        ),
    ] = False,
    background: Background = False,
) -> None:
    """Reconstruct a network from triplets, from distances or from gene families.

    The input is a set of triplets and duets (a "system") or a table of distances. By default, the
    Arboreal Reconstruction Algorithm (ARA) finds the network that has exactly these triplets and
    duets. If there is none, the command says why, and its exit status is 3. For data with
    conflicts use --best-fit, and for data with gaps but no errors use --partial. To find
    several roots in real genomes, compare each gene by itself, and use --families.

    A file is ingested first. The network is stored, and the work is recorded as a job. With
    filters, each system that passes them gets a job of its own, unless --families joins them.
    """
    if method.families and (ref or partial or not name):
        raise UsageError(
            "--families takes stored genes and a name, and no REF or --partial. Ingest the genes "
            "into a collection, and run `arboreal reconstruct --families -c COLLECTION --name NAME`"
        )
    names_or_filters([ref] if ref else None, where)
    if out.format in ("tsv", "csv") and (background or not method.sweep):
        no_effect("here, because only a sweep prints a table", "format")
    if background:
        no_effect_in_background("threads")
    if method.families and name:
        no_effect("with --families, which always searches for the best fit", "best_fit")
        arguments = {"collection": into, "fitting": method.fitting, "limits": limits}
        _from_families(store, out, (where, name, reading), arguments, background=background)
        return

    # A table is stored whole and cut afterwards, so that one record serves every cut-off.
    resolver = RefResolver(store, replace(reading, unrelated_above=None, tie=None))
    if resolver.shaping and (not ref or resolver.is_stored(ref)):
        raise UsageError(
            "a stored record is reconstructed as it is; to prune or relabel it first, use "
            "`arboreal derive`"
        )
    if method.sweep and (partial or reading.unrelated_above is not None):
        raise UsageError(
            "--sweep makes a best fit for each of its own --cut-offs, so it cannot be combined "
            "with --partial or --unrelated-above"
        )
    if background:
        leave_to_jobs_wait(plot=method.plot)
    common.check_plot(method.plot)
    resolver.check_options([ref] if ref else [])

    store = store._for(where)  # the systems go by their names from here on
    systems = _systems_of_ref(resolver, ref) if ref else _filtered_systems(store, where)
    several = ref is None or len(systems) > 1
    if name and several:
        raise UsageError("--name is for a single system, given as a REF")
    if method.sweep and len(systems) > 1:
        raise UsageError(f"--sweep is for a single system, but {len(systems):,} were chosen")

    options: dict[str, Any] = {"tie": reading.tie, "limits": limits}
    if method.sweep:
        no_effect("in a sweep, which stores no network", "name", "into")
        options.update(cut_offs=method.cut_offs, fitting=method.fitting)
    else:
        options.update(
            unrelated_above=reading.unrelated_above,
            name=name,
            collection=into,
            best_fit=method.fitting,
            partial=partial,
        )

    if background:
        submit = store.jobs.submit_sweep if method.sweep else store.jobs.submit_reconstruct
        jobs = [submit(system, **options) for system in systems]
        reports.queued(out, store, jobs, several=several)
    elif method.sweep:
        with progress_bar() as progress:
            steps = store.sweep(systems[0], progress=progress, **options)
        reconstruction.sweep(out, steps, method.plot)
    else:
        with progress_bar() as progress:
            results = {
                system: store.reconstruct(system, progress=progress, **options)
                for system in systems
            }
        if several:
            _report_each(out, results)
        else:
            reconstruction.report(out, asdict(results[systems[0]]))


def _from_families(
    store: "Store",
    out: Output,
    inputs: "tuple[Filter, str, Reading]",
    options: dict[str, Any],
    *,
    background: bool,
) -> None:
    if background:
        reports.queued(out, store, [store.jobs.submit_families(*inputs, **options)])
        return
    with progress_bar() as progress:
        result = store.reconstruct_families(*inputs, progress=progress, **options)
    reconstruction.report(out, asdict(result))


def _report_each(out: Output, results: "dict[str, Reconstructed]") -> None:
    def text() -> None:
        for system, result in results.items():
            for part in result.groups or [result]:
                outcome = part.network or f"no network exists: {part.reason}"
                say(f"{system}: {outcome}")

    out.result(list(results.values()), text)
    if not all(result.network for result in results.values()):
        reconstruction.exit_without_network()


def _systems_of_ref(resolver: RefResolver, ref: str) -> list[str]:
    """Give the stored names of what a REF holds. A file is ingested for this."""
    name = resolver.stored_name(ref)
    if name is not None:
        return [name]
    with progress_bar() as progress, advising_input_format():
        ingested = resolver.store.ingest(ref, reading=resolver.reading, progress=progress)
    reports.skipped(ingested.skipped)
    return ingested.names + ingested.unchanged


def _filtered_systems(store: "Store", where: "Filter") -> list[str]:
    systems = store.list(replace(where, classes=[*where.classes, "system"]))
    if not systems:
        raise NotFoundError("no stored system matches the filters")
    networks = store.count(where) - len(systems)
    if networks:
        tell(
            "note",
            f"left out {plural(networks, 'network')}, because only sets of triplets and tables "
            "of distances can be reconstructed",
        )
    return [record.name for record in systems]


_POOL_FLAGS = flags(
    PoolOptions,
    min_support=TextFlag(
        Option(
            metavar="SHARE",
            help="Keep only triplets and duets with at least this weight, such as 0.5 or 50%.",
        ),
        lambda text: common.share(text, "--min-support"),
    ),
    union=Option("--union", help="Keep every triplet and duet that any tree has, with weight 1."),
)


@command(
    app, "pool", "arboreal pool -c genes --name pooled --min-support 0.5", panel=panels.COMPUTING
)
def pool(
    name: Annotated[str, Option(metavar="NAME", help="Store the pooled triplets under this name.")],
    store: OpenStore,
    out: ResultOutput,
    where: Filters,
    limits: Limits,
    options: Annotated[PoolOptions, _POOL_FLAGS],
    background: Background = False,
) -> None:
    """Pool the triplets of many trees or networks.

    The result is stored as one weighted set of triplets and duets (a "system"). The weight of a
    triplet is the share of the trees that have it, among the trees that have all of its taxa. To
    find the network that fits the pool best, use `arboreal reconstruct NAME --best-fit`.
    """
    if background:
        job = store.jobs.submit_pool(where, name, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        record = store.pool(where, name, limits=limits, progress=progress, **vars(options))
    out.result(record, lambda: describe_record(record))
