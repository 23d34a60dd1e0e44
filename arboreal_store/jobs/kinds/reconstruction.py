"""The jobs that reconstruct a network, exactly or as a best fit, and that sweep cut-offs."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from ... import notices
from ...errors import ConflictError
from ...formats.newick.writer import newick_text
from ...options.reconstructing import ReconstructOptions, SweepOptions
from ...phylo.ara.algorithm import Reconstruction, reconstruct
from ...phylo.fit.best_fit import NO_CYCLES, best_fit
from ...phylo.fit.fitting import Fit
from ...phylo.fit.sweep import sweep
from ...phylo.model.table import DistanceTable
from ...progress import Progress
from ...results.catalogue import Record
from ...results.computed import Reconstructed
from ...store.catalogue.describing import describe
from ...store.database.history import Change
from ...store.intake.computed import keep_results
from ...store.records import lineage
from ...store.records.access import Origin, bodies
from ...store.records.derived import Body, Prepared, prepare
from ..attempt import Attempt, Commit

_ROOTS_OF_A_POOL = (
    "the only evidence for several roots is that some sets of three taxa are never together in a "
    "tree of this pool, which counts as having no common root. If those taxa were merely not "
    "sampled together, use --missing ignore; triplets then cannot show a second root"
)


class _Part(NamedTuple):
    """The reconstruction of a system, or of one group of a table's taxa."""

    result: Reconstructed
    prepared: Prepared | None  # None if no network exists


@dataclass
class Computed:
    parts: list[_Part]  # only a table or gene families can have several
    cut: dict[str, float | None] | None = None  # the cut-offs that were applied to a table
    unrelated: list[str] = field(default_factory=list)


def run(attempt: Attempt) -> Commit:
    job = attempt.job
    input_id = job.parameters["input_id"]
    options = attempt.options(ReconstructOptions)
    with attempt.source.read() as connection:
        (body,) = bodies(connection, [input_id])
        (record,) = describe(connection, [input_id])
        revision = lineage.present_revision(connection, input_id)
    if record.arboreal is False or _made_by(record).get("cyclic"):
        notices.warn(NO_CYCLES)
    computed = attempt.compute(_compute, job.id, body, options, anywhere=True)
    if _has_roots_only_from_absence(record, options, computed):
        notices.warn(_ROOTS_OF_A_POOL)

    def commit(change: Change) -> dict[str, Any]:
        source = lineage.of_source(revision, input_id)
        origin = Origin(job_id=job.id, source_id=input_id, lineage=source)
        networks = networks_by_suffix(
            computed, origin, lambda result: _method(result, job.parameters, computed.cut)
        )
        name = options.name or f"{body.name}.network"
        numbered = options.name is None
        names = keep_results(change, networks, name, numbered, options.collection)
        has_groups = computed.cut is not None and len(computed.unrelated) < record.leaves
        return asdict(job_result(computed, names, has_groups=has_groups))

    return commit


def _made_by(record: Record) -> dict[str, Any]:
    """Give the method that computed a record, which is empty for a record from a file."""
    return record.provenance[0].method or {}


def _has_roots_only_from_absence(
    record: Record, options: ReconstructOptions, computed: Computed
) -> bool:
    """Tell whether a fit to a pool has several roots only because triplets are absent."""
    if options.fitting is None or options.fitting.missing != "absent":
        return False
    is_pool = "networks" in _made_by(record)
    if not is_pool or record.duets:
        return False
    fit = computed.parts[0].result.fit or {}
    return bool(fit["trust"])  # only a network with several roots has this


def networks_by_suffix(
    computed: Computed, origin: Origin, method_of: Callable[[Reconstructed], dict[str, Any]]
) -> dict[str, tuple[Prepared, Origin]]:
    """Give the networks to store, by the end of their names: "/1", "/2"… if there are groups."""
    networks = {}
    for number, part in enumerate(computed.parts, 1):
        if part.prepared:
            suffix = f"/{number}" if len(computed.parts) > 1 else ""
            networks[suffix] = (part.prepared, origin._replace(method=method_of(part.result)))
    return networks


def job_result(computed: Computed, stored_names: list[str], *, has_groups: bool) -> Reconstructed:
    """Put the names of the stored networks into the results, and make one result of them all."""
    names = iter(stored_names)
    results = [
        replace(part.result, network=next(names)) if part.result.newick else part.result
        for part in computed.parts
    ]
    # If any group has no network, the first such group speaks for the job.
    failures = [result for result in results if result.network is None]
    main_result = failures[0] if failures else results[0]
    if has_groups:
        main_result = replace(main_result, groups=results)
    return replace(main_result, unrelated=computed.unrelated)


def _method(
    result: Reconstructed, parameters: dict[str, Any], cut: dict[str, Any] | None
) -> dict[str, Any]:
    """Describe how a network was made, for its provenance."""
    method: dict[str, Any]
    if result.fit:
        method = {
            "name": "best fit",
            "heuristic": result.heuristic,
            "distance": result.distance,
            "options": parameters["best_fit"],
            **result.fit,
        }
    elif result.added is not None:
        method = {
            "name": "partial",
            "heuristic": False,
            "added": result.added,
            "choices": result.choices,
        }
    else:
        method = {"name": "exact ARA", "heuristic": False}
    if cut:
        method["options"] = cut | method.get("options", {})
    return method


def _compute(job_id: int, body: Body, options: ReconstructOptions, progress: Progress) -> Computed:
    subject = body.open()
    if isinstance(subject, DistanceTable):
        subject = subject.cut(options.unrelated_above, options.tie)
    outcome: Fit | Reconstruction
    if options.fitting:
        outcome = best_fit(subject, options.fitting, progress=progress)
    else:
        outcome = reconstruct(subject, partial=options.partial, progress=progress)
    groups = outcome.groups or [outcome]
    computed = Computed([part_of(job_id, group) for group in groups])
    if isinstance(subject, DistanceTable):
        computed.cut = {"unrelated_above": subject.unrelated_above, "tie": subject.tie}
        computed.unrelated = outcome.unrelated
    return computed


def part_of(job_id: int, outcome: Fit | Reconstruction) -> _Part:
    fields = {
        name: value
        for name, value in vars(outcome).items()
        if name not in ("network", "groups", "unrelated")
    }
    if isinstance(outcome, Fit):
        # A result has two of a fit's fields at its top, and the rest under "fit".
        fit = fields | {
            "trust": [asdict(trust) for trust in outcome.trust],
            "conflicts": [asdict(conflict) for conflict in outcome.conflicts],
        }
        heuristic = fit.pop("heuristic")
        distance = fit.pop("distance")
        fields = {"heuristic": heuristic, "distance": distance, "fit": fit}
    network = outcome.network
    if network is None:
        return _Part(Reconstructed(job_id, newick=None, **fields), None)
    result = Reconstructed(job_id, newick=newick_text(network._graph), **fields)
    return _Part(result, prepare(network))


def run_sweep(attempt: Attempt) -> Commit:
    parameters = attempt.job.parameters
    with attempt.source.read() as connection:
        (body,) = bodies(connection, [parameters["input_id"]])
    steps = attempt.compute(_sweep, body, attempt.options(SweepOptions), anywhere=True)
    return lambda change: {"steps": steps}


def _sweep(body: Body, options: SweepOptions, progress: Progress) -> list[dict[str, Any]]:
    table = body.open()
    if not isinstance(table, DistanceTable):
        raise ConflictError(f"{body.name} has been replaced, and is no longer a table of distances")
    without_cut_off = table.cut(None, options.tie)
    steps = sweep(without_cut_off, options.cut_offs, options.fitting, progress=progress)
    return [asdict(step) for step in steps]
