"""The parameters of each kind of job, checked and in the form that its row holds them.

Queued jobs outlive an upgrade, and `Job.parameters` is public, so these layouts only ever grow.
"""

from dataclasses import asdict, replace
from typing import Any

from .. import notices
from ..errors import UsageError
from ..formats.options import FOR_FILES, Reading
from ..options.comparing import MatrixOptions
from ..options.reconstructing import FamiliesOptions, ReconstructOptions, SweepOptions
from ..options.summarising import ConsensusOptions, PoolOptions
from ..phylo.fit.fitting import Fitting
from ..phylo.taxa import check_name
from ..store.catalogue import tags
from ..store.catalogue.filter import Where, as_filter
from ..store.catalogue.filter_sql import resolve
from ..store.catalogue.references import resolved
from ..store.catalogue.version_rows import frozen_error
from ..store.database.transactions import Database
from ..store.records import access
from ..store.versions.snapshots import Snapshot, source


def check_tag_key(*keys: str | None) -> None:
    tags.checked({key: "" for key in keys if key is not None})


class JobParameters:
    def __init__(self, database: Database) -> None:
        self._database = database

    def where(self, where: Where, save_tag: str | None = None) -> dict[str, Any]:
        """Resolve the filter once, so that a mistyped name fails now and not in the daemon."""
        filter = as_filter(where)
        database = source(self._database, filter, save_tag=save_tag)
        with database.read() as connection:
            resolve(connection, filter)
        if isinstance(database, Snapshot):  # so that a result's provenance names the version
            filter = replace(filter, collection=database.name)
        return filter._stated()

    def marked(self, kind: str, parameters: dict[str, Any]) -> dict[str, Any]:
        """Add the version, if the job comes from a store that `Store.at` gave."""
        if not isinstance(self._database, Snapshot):
            return parameters
        if kind == "ingest":
            raise frozen_error(self._database.name)
        return parameters | {"frozen": self._database.name}

    def matrix(self, where: Where, against: Where, options: MatrixOptions) -> dict[str, Any]:
        if against is None:
            return self.with_options(where, options) | {"against": None}
        source(self._database, where, against)  # which refuses a version on only one side
        return self.with_options(where, options) | {"against": self.where(against)}

    def with_options(self, where: Where, options: Any) -> dict[str, Any]:
        """The usual layout: the filter, and beside it the fields of the options."""
        save_tag = getattr(options, "save_tag", None)
        return {"where": self.where(where, save_tag), **asdict(options)}

    def derive(self, where: Where, into: str, reading: Reading) -> dict[str, Any]:
        options = resolved(source(self._database, where), reading).changed()
        if unusable := options.keys() & FOR_FILES:
            raise UsageError(f"the option {min(unusable)} is for files, not for stored records")
        if not options.keys() - {"skip_bad"}:
            raise UsageError("say how the records are to change, as with --root-like or --only")
        return {"where": self.where(where), "into": check_name(into), "reading": options}

    def reconstruct(self, system: str, options: ReconstructOptions) -> dict[str, Any]:
        has_cut = options.unrelated_above is not None or options.tie is not None
        with self._database.read() as connection:
            row = access.find(connection, system)
            if has_cut and row.pairs is None:
                notices.warn(
                    f"{system} is not a table of distances, so --unrelated-above and --tie have "
                    "no effect"
                )
        with (self._database.origin or self._database).read() as connection:
            holder = None if options.name is None else access.lookup(connection, options.name)
            if holder and holder.source_id != row.id:  # an earlier result may be found again
                access.check_free(connection, [holder.name])
        fitting = asdict(options.fitting) if options.fitting else None
        return {"input": system, "input_id": row.id, **asdict(options), "best_fit": fitting}

    def families(
        self, where: Where, name: str, reading: Reading | None, options: FamiliesOptions
    ) -> dict[str, Any]:
        if not isinstance(reading, Reading | None):
            raise TypeError(f"reading must be a Reading, and not {type(reading).__name__}")
        changed = reading.changed() if reading else {}
        if others := changed.keys() - {"taxon_map", "taxon_pattern", "unrelated_above"}:
            raise UsageError(
                f"--{min(others).replace('_', '-')} does not apply to gene families, which take "
                "only --taxon-map, --taxon-pattern and --unrelated-above. To edit the genes "
                "first, use `arboreal derive`"
            )
        return self.with_options(where, options) | {"name": check_name(name), "reading": changed}

    def sweep(self, table: str, options: SweepOptions) -> dict[str, Any]:
        with self._database.read() as connection:
            row = access.find(connection, table)
        if row.pairs is None:
            raise UsageError(f"a sweep needs a table of distances, and {table} is not one")
        fitting = asdict(options.fitting or Fitting())
        return {"input": table, "input_id": row.id, **asdict(options), "fitting": fitting}

    def pool(self, where: Where, name: str, options: PoolOptions) -> dict[str, Any]:
        parameters = self.with_options(where, options) | {"name": check_name(name)}
        if parameters.pop("union"):
            parameters["min_support"] = None
        return parameters

    def consensus(self, where: Where, name: str, options: ConsensusOptions) -> dict[str, Any]:
        return {"where": self.where(where), "name": check_name(name), "choices": asdict(options)}
