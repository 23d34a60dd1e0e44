"""The remote forms of `store.collections`, `store.jobs` and the other parts of a store.

Only the methods that touch the client's files, or that ask the caller, are written out.
"""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...formats.text.whole_file import save
from ...progress import Progress, silent
from ..arguments import Files
from .forwarding import with_groups_read
from .link import Link


class RemotePart:
    """Sends `store.collections.add(…)` to the daemon as the call "collections.add", and so on."""

    def __init__(self, link: Link, name: str) -> None:
        self._link = link
        self._name = name

    def __getattr__(self, method: str) -> Callable[..., Any]:
        if method.startswith("_"):
            raise AttributeError(method)
        return partial(self._link.call, f"{self._name}.{method}")


class RemoteJobs(RemotePart):
    def submit_ingest(self, files: Files, *args: Any, **kwargs: Any) -> Any:
        return self._link.call_with_files("jobs.submit_ingest", files, *args, **kwargs)

    def submit_consensus(self, *args: Any, **kwargs: Any) -> Any:
        return self._link.call("jobs.submit_consensus", *args, **with_groups_read(kwargs))

    def submit_weights(self, *args: Any, **kwargs: Any) -> Any:
        return self._link.call("jobs.submit_weights", *args, **with_groups_read(kwargs))


class RemoteTaxa(RemotePart):
    def add_synonyms(self, synonyms: Mapping[str, str] | Path, **kwargs: Any) -> Any:
        if isinstance(synonyms, Path):
            return self._link.call_with_sheet("taxa.add_synonyms", synonyms, **kwargs)
        if isinstance(synonyms, str):
            raise TypeError("synonyms are a mapping or a Path, and not str")
        return self._link.call("taxa.add_synonyms", synonyms, **kwargs)

    def tag(self, tags: Any, **kwargs: Any) -> Any:
        if isinstance(tags, Path):
            return self._link.call_with_sheet("taxa.tag", tags, **kwargs)
        if isinstance(tags, str):
            raise TypeError("tags are a mapping or a Path, and not str")
        return self._link.call("taxa.tag", tags, **kwargs)

    def lineage(self, *args: Any, **kwargs: Any) -> Any:
        """Read the taxonomy here, since it is large, and send only the tags."""
        from ..lineages import fill_lineages

        return fill_lineages(self, *args, **kwargs)


class RemoteTrash(RemotePart):
    def purge(
        self, records: Any, *, confirm: Callable[[int], bool] | None = None, dry_run: bool = False
    ) -> Any:
        """Purge in two calls, so that `confirm` can ask the user between them."""
        ids = self._link.call("trash._to_purge", records)
        if not ids:
            return 0
        if confirm and not dry_run and not confirm(len(ids)):
            return 0
        return self._link.call("trash._purge", ids, dry_run)


class RemoteMaintenance(RemotePart):
    def __init__(self, link: Link, open_store: Callable[[str | os.PathLike[str]], Any]) -> None:
        super().__init__(link, "db")
        self._open_store = open_store

    def backup(self, path: str | os.PathLike[str], *, progress: Progress = silent) -> Any:
        stream = self._link.call("db._archive", progress=progress)
        row_counts = next(stream)  # the bytes of the archive follow
        save(stream, path, verbatim=True)
        return row_counts

    def copy(self, target: str | os.PathLike[str], *, progress: Progress = silent) -> Any:
        with (
            TemporaryDirectory(prefix="arboreal-") as folder,
            self._open_store(target) as target_store,
        ):
            archive = Path(folder, "backup.zip")
            self.backup(archive, progress=progress)
            return target_store.db.restore(archive, progress=progress)
