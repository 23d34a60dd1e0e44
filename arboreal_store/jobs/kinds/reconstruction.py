"""The jobs that run ARA or a best fit and store the networks, and that sweep a table's cut-offs."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ... import notices
from ...errors import ConflictError
from ...formats.newick.writer import newick_text
from ...options.reconstructing import ReconstructOptions, SweepOptions
from ...phylo.ara.algorithm import Reconstruction, reconstruct
from ...phylo.fit.best_fit import NO_CYCLES, Fit, best_fit
from ...phylo.fit.sweep import sweep
from ...phylo.model.table import DistanceTable
from ...progress import Progress
from ...results.computed import Reconstructed
from ...store.catalogue.describing import describe
from ...store.database.history import Change
from ...store.intake.computed import keep_results
from ...store.records import lineage
from ...store.records.access import Origin, bodies
from ...store.records.derived import Body, Prepared, prepare
from ..attempt import Attempt, Commit

_ROOTS_OF_A_POOL = (
    "in a pool, three taxa that no tree has together count as having no common root, and that is "
    "all that speaks for several; if they were merely not sampled, use --missing ignore, under "
    "which triplets cannot show a second root"
)


@dataclass
class _Computed:
    parts: list[tuple[Reconstructed, Prepared | None]]  # one, but for the groups of a table
    cut: dict[str, float | None] | None = None  # of a table
    unrelated: list[str] = field(default_factory=list)


def run(attempt: Attempt) -> Commit:
    job = attempt.job
    parameters = job.parameters
    options = attempt.options(ReconstructOptions)
    with attempt.database.read() as connection:
        (body,) = bodies(connection, [parameters["input_id"]])
        (input,) = describe(connection, [parameters["input_id"]])
    used = lineage.of_one(input.revision, parameters["input_id"])
    made_by = input.provenance[0].method or {}
    if input.arboreal is False or made_by.get("cyclic"):
        notices.warn(NO_CYCLES)
    computed = attempt.compute(_compute, job.id, body, options, anywhere=True)
    results = [result for result, _ in computed.parts]
    absent = options.fitting is not None and options.fitting.missing == "absent"
    if absent and "networks" in made_by and not input.duets and (results[0].fit or {})["trust"]:
        notices.warn(_ROOTS_OF_A_POOL)

    def commit(change: Change) -> dict[str, Any]:
        origin = Origin(job_id=job.id, source_id=parameters["input_id"], lineage=used)
        kept = {
            f"/{at}" * (len(results) > 1): (
                prepared,
                origin._replace(method=_method(result, parameters, computed.cut)),
            )
            for at, (result, prepared) in enumerate(computed.parts, 1)
            if prepared
        }
        name, numbered = options.name or f"{body.name}.network", options.name is None
        names = iter(keep_results(change, kept, name, numbered, options.collection))
        named = [replace(own, network=next(names)) if own.newick else own for own in results]
        first = min(named, key=lambda own: own.network is not None)
        if computed.cut and len(computed.unrelated) < input.leaves:
            first = replace(first, groups=named)
        return asdict(replace(first, unrelated=computed.unrelated))

    return commit


def _method(
    result: Reconstructed, parameters: dict[str, Any], cut: dict[str, Any] | None
) -> dict[str, Any]:
    method: dict[str, Any] = {"name": "exact ARA", "heuristic": False}
    if result.fit:
        method = {"name": "best fit", "heuristic": result.heuristic, "distance": result.distance}
        method |= {"options": parameters["best_fit"]} | result.fit
    elif result.added is not None:
        method |= {"name": "partial", "added": result.added, "choices": result.choices}
    return method | {"options": cut | method.get("options", {})} if cut else method


def _compute(job: int, body: Body, options: ReconstructOptions, progress: Progress) -> _Computed:
    subject = body.open()
    if isinstance(subject, DistanceTable):
        subject = subject.cut(options.unrelated_above, options.tie)
    found: Fit | Reconstruction
    if options.fitting:
        found = best_fit(subject, options.fitting, progress=progress)
    else:
        found = reconstruct(subject, partial=options.partial, progress=progress)
    computed = _Computed([_part(job, own) for own in found.groups or [found]])
    if isinstance(subject, DistanceTable):
        computed.cut = {"unrelated_above": subject.unrelated_above, "tie": subject.tie}
        computed.unrelated = found.unrelated
    return computed


def _part(job: int, found: Fit | Reconstruction) -> tuple[Reconstructed, Prepared | None]:
    fields = {name: own for name, own in vars(found).items() if name not in ("groups", "unrelated")}
    network = fields.pop("network")
    if isinstance(found, Fit):
        fields["trust"] = list(map(asdict, found.trust))
        fields = {name: fields.pop(name) for name in ("heuristic", "distance")} | {"fit": fields}
    newick = network and newick_text(network._graph)
    return Reconstructed(job, newick=newick, **fields), network and prepare(network)


def run_sweep(attempt: Attempt) -> Commit:
    parameters = attempt.job.parameters
    with attempt.database.read() as connection:
        (body,) = bodies(connection, [parameters["input_id"]])
    steps = attempt.compute(_sweep, body, attempt.options(SweepOptions), anywhere=True)
    return lambda change: {"steps": steps}


def _sweep(body: Body, options: SweepOptions, progress: Progress) -> list[dict[str, Any]]:
    table = body.open()
    if not isinstance(table, DistanceTable):
        raise ConflictError(f"{body.name} has been replaced, and is no longer a table of distances")
    steps = sweep(
        table.cut(None, options.tie), options.cut_offs, options.fitting, progress=progress
    )
    return [asdict(step) for step in steps]
