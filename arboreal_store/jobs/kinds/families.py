"""The job that reconstructs one network from a tree or a table for each gene."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ... import notices
from ...errors import NotFoundError
from ...formats.options import Reading
from ...formats.shaping.findings import Findings
from ...formats.shaping.taxa import TaxonShaper
from ...options.reconstructing import FamiliesOptions
from ...phylo.fit.fitting import Fitting
from ...phylo.model.table import DistanceTable
from ...phylo.taxa import taxon_key
from ...progress import Progress
from ...store.catalogue.filter_sql import resolve, selected_ids
from ...store.database.history import Change
from ...store.intake.computed import keep_results
from ...store.records import lineage
from ...store.records.access import Origin, bodies
from ...store.records.derived import Body
from ..attempt import Attempt, Commit
from .reconstruction import Computed, job_result, networks_by_suffix, part_of


def run(attempt: Attempt) -> Commit:
    job = attempt.job
    options = attempt.options(FamiliesOptions)
    fitting = options.fitting or Fitting()
    reading = Reading(**job.parameters["reading"])
    with attempt.source.read() as connection:
        ids = selected_ids(connection, resolve(connection, attempt.where))
        if not ids:
            raise NotFoundError("no stored record matches the filters")
        genes = list(bodies(connection, ids))
        sources = lineage.of_sources(connection, ids)
    computed = attempt.compute(_compute, job.id, genes, reading, fitting, anywhere=True)
    method = {
        "name": "gene families",
        "where": job.parameters["where"],
        "networks": len(ids),
        "options": asdict(fitting) | reading.summary(),
    }

    def commit(change: Change) -> dict[str, Any]:
        origin = Origin(job_id=job.id, lineage=sources)
        networks = networks_by_suffix(computed, origin, lambda result: method | (result.fit or {}))
        names = keep_results(change, networks, job.parameters["name"], False, options.collection)
        return asdict(job_result(computed, names, has_groups=True))

    return commit


def _compute(
    job_id: int, stored: list[Body], reading: Reading, fitting: Fitting, progress: Progress
) -> Computed:
    from ...phylo.fit.from_families import fit_of_families

    genes = {body.name: body.open() for body in stored}
    tables = {name: gene for name, gene in genes.items() if isinstance(gene, DistanceTable)}
    if reading.unrelated_above is not None and not tables:
        notices.warn("--unrelated-above has no effect, because no gene is a table of distances")
    genes |= {name: table.cut(reading.unrelated_above) for name, table in tables.items()}
    findings = Findings(records_read=len(genes))
    shaper = TaxonShaper(reading, findings)
    synonyms = stored[0].synonyms

    def taxa_of(labels: Sequence[str]) -> list[str]:
        return [synonyms.get(taxon_key(taxon), taxon) for taxon in shaper.taxa_of(labels)]

    fit = fit_of_families(genes, fitting, taxa_of, progress)
    for warning in findings.warnings():
        notices.warn(warning)
    return Computed([part_of(job_id, group) for group in fit.groups], unrelated=fit.unrelated)
