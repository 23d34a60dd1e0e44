"""The remote forms of `store.collections`, `store.jobs` and the other parts of a store.

Only the methods that touch the client's files, or that ask the caller, are written out.
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...formats.text.attached import to_attach
from ...formats.text.whole_file import save
from ...progress import Progress, silent
from ..arguments import Files, each_file
from ..attachments_base import AttachmentsBase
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


class RemoteAttachments(AttachmentsBase):
    def __init__(self, link: Link) -> None:
        self._link = link

    def add(self, name: str, files: Files, *, file_name: str | None = None, **kwargs: Any) -> Any:
        with ExitStack() as stack:
            sources = to_attach(each_file(files), file_name, stack)
            return self._link.call("attachments.add", name, sources, **kwargs)

    def list(self, *args: Any, **kwargs: Any) -> Any:
        return self._link.call("attachments.list", *args, **kwargs)

    def read(self, *args: Any, **kwargs: Any) -> Iterator[bytes]:
        yield from self._link.call("attachments.read", *args, **kwargs)

    def remove(self, *args: Any, **kwargs: Any) -> Any:
        return self._link.call("attachments.remove", *args, **kwargs)

    def _to_purge(self, name: str | None, collection: bool) -> Any:
        return self._link.call("attachments._to_purge", name, collection)

    def _purge(self, ids: Sequence[int], dry_run: bool) -> Any:
        return self._link.call("attachments._purge", ids, dry_run)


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
