"""What every group of `Store` methods works with."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from ...cores import threads
from ...formats.options import Reading
from ...progress import Progress
from ...store.catalogue.filter import Where
from ..arguments import Files, gathered

if TYPE_CHECKING:
    from ...store.database.transactions import Database
    from ...store.indexes.index_cache import Indexes
    from ...store.intake.staging import Staged
    from ..jobs import Jobs
    from ..taxa import Taxa


class _LazyLocal:
    """Stands for the module `api.local`, and imports that module on first use.

    The module loads SQLAlchemy, which takes longer than a daemon takes to answer its client.
    """

    def __getattr__(self, name: str) -> Any:
        value = getattr(import_module("..local", __package__), name)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    from .. import local as local
else:
    local = _LazyLocal()


class StoreBase:
    """The state of an open store. `Store.__init__` sets the attributes."""

    _database: "Database"
    _max_steps: float | None
    jobs: "Jobs"
    taxa: "Taxa"

    @cached_property
    def _indexes(self) -> "Indexes":
        from ...store.indexes.index_cache import Indexes

        return Indexes(self._database.location)

    def _source(self, *choices: Where, save_tag: str | None = None) -> "Database":
        """Give the database that has the chosen records, which is another one for a version."""
        return local.snapshots.source(self._database, *choices, save_tag=save_tag)

    def _indexes_of(self, database: "Database") -> "Indexes":
        return database.indexes if isinstance(database, local.snapshots.Snapshot) else self._indexes

    def _resolved(self, reading: Reading | None) -> Reading:
        """Replace a stored name in `root_like` by that network, and look up the tags of taxa."""
        return local.references.resolved(self._database, reading)

    @contextmanager
    def _staged(
        self,
        files: Files,
        name: str | None,
        keep_names: bool,
        reading: Reading | None,
        progress: Progress,
    ) -> Iterator["Staged"]:
        """Parse the files into a temporary folder, so that the store is locked only to insert."""
        with ExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="arboreal-")))
            reading = self._resolved(reading)
            sources = gathered(files, name, keep_names, stack)
            yield local.staging.stage(sources, reading, keep_names, folder, threads(), progress)
