"""The checked parameters of each kind of job, as its row holds them."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from .. import notices
from ..analysis.consensus import ConsensusOptions
from ..analysis.sample import check_by, seeded
from ..errors import UsageError
from ..formats.options import FOR_FILES, Reading
from ..formats.text.words import label_list
from ..phylo.fit.best_fit import Fitting
from ..phylo.fit.sweep import checked_cut_offs
from ..phylo.metrics import metric_named
from ..phylo.model.table import check_cut
from ..phylo.taxa import check_name
from ..store.catalogue.filter import Where, as_filter
from ..store.catalogue.filter_sql import resolve
from ..store.catalogue.tags import checked
from ..store.database.transactions import Database
from ..store.records import access
from ..store.records.references import resolved


class JobParameters:
    def __init__(self, database: Database) -> None:
        self._database = database

    def where(self, where: Where) -> dict[str, Any]:
        """A mistyped name should fail now, and not in the daemon."""
        filter = as_filter(where)
        with self._database.read() as connection:
            resolve(connection, filter)
        return filter._stated()

    def derive(self, where: Where, into: str, reading: Reading) -> dict[str, Any]:
        options = resolved(self._database, reading).changed()
        if unusable := options.keys() & FOR_FILES:
            raise UsageError(f"the option {min(unusable)} is for files, not for stored records")
        if not options.keys() - {"skip_bad"}:
            raise UsageError("say how the records are to change, as with --root-like or --only")
        return {"where": self.where(where), "into": check_name(into), "reading": options}

    def reconstruct(
        self,
        system: str,
        name: str | None,
        collection: str | None,
        best_fit: Fitting | bool,
        partial: bool,
        unrelated_above: float | None,
        tie: float | None,
    ) -> dict[str, Any]:
        if best_fit and partial:
            raise UsageError(
                "--partial takes every item as true, and --best-fit none; for errors and gaps "
                "together, use --best-fit --missing ignore"
            )
        check_cut(unrelated_above, tie)
        with self._database.read() as connection:
            id = (row := access.find(connection, system)).id
            if row.pairs is None and (unrelated_above, tie) != (None, None):
                notices.warn(f"{system}: --unrelated-above and --tie have no effect but on a table")
            taken = name is not None and access.lookup(connection, check_name(name))
            if taken and taken.source_id != id:
                access.check_free(connection, [taken.name])
        fitting = Fitting() if best_fit is True else best_fit
        return {
            "input": system,
            "input_id": id,
            "name": name,
            "collection": None if collection is None else check_name(collection),
            "best_fit": asdict(fitting) if fitting else None,
            "partial": partial,
            "unrelated_above": unrelated_above,
            "tie": tie,
        }

    def sweep(
        self,
        table: str,
        cut_offs: Sequence[float] | None,
        fitting: Fitting | None,
        tie: float | None,
    ) -> dict[str, Any]:
        check_cut(None, tie)
        with self._database.read() as connection:
            if (row := access.find(connection, table)).pairs is None:
                raise UsageError(f"a sweep needs a table of distances, and {table} is none")
        return {
            "input": table,
            "input_id": row.id,
            "cut_offs": None if cut_offs is None else checked_cut_offs(cut_offs),
            "fitting": asdict(fitting or Fitting()),
            "tie": tie,
        }

    def pool(self, where: Where, name: str, min_support: float, union: bool) -> dict[str, Any]:
        if not 0 <= min_support <= 1:
            raise UsageError("--min-support is a share from 0 to 1, such as 0.5")
        if union and min_support:
            raise UsageError("--union keeps everything, and so does not go with --min-support")
        return {
            "where": self.where(where),
            "name": check_name(name),
            "min_support": None if union else min_support,
        }

    def consensus(self, where: Where, name: str, agreeing: ConsensusOptions) -> dict[str, Any]:
        return {"where": self.where(where), "name": check_name(name), "choices": asdict(agreeing)}

    def support(
        self, where: Where, by: str | None, edge: str | Sequence[str] | None
    ) -> dict[str, Any]:
        check_by(by)
        taxa = label_list(edge) if isinstance(edge, str) else edge
        return {"where": self.where(where), "by": by, "edge": None if taxa is None else list(taxa)}

    def clusters(
        self, where: Where, groups: int | None, metric: str | None, seed: int, save_tag: str | None
    ) -> dict[str, Any]:
        seeded(seed)
        if groups is not None and groups < 1:
            raise UsageError("--groups must be 1 or more")
        checked({} if save_tag is None else {save_tag: ""})
        choices = {"groups": groups, "metric": metric and metric_named(metric).name, "seed": seed}
        return {"where": self.where(where), **choices, "save_tag": save_tag}

    def outliers(self, where: Where, by: str, metric: str | None, seed: int) -> dict[str, Any]:
        seeded(seed)
        if by not in ("record", "taxon") or metric not in (None, "triplet", "quartet"):
            raise UsageError(
                "outliers are --by record or taxon, and by the metric triplet or quartet"
            )
        return {"where": self.where(where), "by": by, "metric": metric, "seed": seed}
