"""A `Store` whose calls go to a daemon.

Only the methods that touch this machine's files, or that ask the caller, are written out here.
"""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial, wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...errors import InputError
from ...formats.text.whole_file import save
from ...progress import Progress, silent
from ..arguments import Files, found_in, is_file
from ..store import Store
from .address import Address
from .link import Link


def _with_files(link: Link, method: str, files: Files, /, *values: Any, **named: Any) -> Any:
    with ExitStack() as stack:
        return link.call(method, found_in(files, stack), *values, **named)


def _with_sheet(link: Link, method: str, path: Path, /, **named: Any) -> Any:
    with ExitStack() as stack:
        if len(found := found_in(path, stack)) > 1 or path.is_dir():
            raise InputError("a file is needed here, not a folder", str(path))
        return link.call(method, found[0], **named)


class _Part:
    """Such as `store.collections`."""

    def __init__(self, link: Link, name: str) -> None:
        self._link, self._name = link, name

    def __getattr__(self, method: str) -> Callable[..., Any]:
        if method.startswith("_"):
            raise AttributeError(method)
        return partial(self._link.call, f"{self._name}.{method}")


class _Jobs(_Part):
    def submit_ingest(self, files: Files, *values: Any, **named: Any) -> Any:
        return _with_files(self._link, "jobs.submit_ingest", files, *values, **named)


class _Taxa(_Part):
    def add_synonyms(self, synonyms: Mapping[str, str] | Path, **named: Any) -> Any:
        if isinstance(synonyms, Path):
            return _with_sheet(self._link, "taxa.add_synonyms", synonyms, **named)
        if isinstance(synonyms, str):
            raise TypeError("synonyms are a mapping or a Path, and not str")
        return self._link.call("taxa.add_synonyms", synonyms, **named)


class _Trash(_Part):
    def purge(
        self, records: Any, *, confirm: Callable[[int], bool] | None = None, dry_run: bool = False
    ) -> Any:
        ids = self._link.call("trash._to_purge", records)
        if not ids or (confirm and not dry_run and not confirm(len(ids))):
            return 0
        return self._link.call("trash._purge", ids, dry_run)


class _Maintenance(_Part):
    def backup(self, path: str | os.PathLike[str], *, progress: Progress = silent) -> Any:
        rows = next(pieces := self._link.call("db._archive", progress=progress))
        save(pieces, path, verbatim=True)
        return rows

    def copy(self, target: str | os.PathLike[str], *, progress: Progress = silent) -> Any:
        with TemporaryDirectory(prefix="arboreal-") as folder, Store(target) as other:
            self.backup(archive := Path(folder, "backup.zip"), progress=progress)
            return other.db.restore(archive, progress=progress)


class RemoteStore(Store):
    _link: Link

    def __repr__(self) -> str:
        return f"<Store at {self._link.address}>"

    def close(self) -> None:
        """Each call has a connection of its own, so none is left."""

    def ingest(self, files: Files, *values: Any, **named: Any) -> Any:
        return _with_files(self._link, "ingest", files, *values, **named)

    def replace(self, name: str, content: Any, **named: Any) -> Any:
        with ExitStack() as stack:
            sent = found_in(content, stack) if is_file(content) else [content]
            if len(sent) > 1:
                raise InputError(f"one file is needed, and this holds {len(sent):,}")
            return self._link.call("replace", name, sent[0], **named)

    def tag_from_sheet(self, path: Any, **named: Any) -> Any:
        return _with_sheet(self._link, "tag_from_sheet", Path(path), **named)


def connect(
    store: Store,
    url: str,
    max_steps: float | None,
    token: str | None,
    ca_file: str | os.PathLike[str] | None,
) -> None:
    """Turn a new `Store` into a remote one. Nothing is sent until its first call."""
    store.__class__, link = RemoteStore, Link(Address(url, token, ca_file), max_steps)
    parts = {"db": _Maintenance, "jobs": _Jobs, "taxa": _Taxa, "trash": _Trash}
    parts |= dict.fromkeys(("collections", "datasets", "tokens"), _Part)
    vars(store).update({name: kind(link, name) for name, kind in parts.items()}, _link=link)


def _forwarded(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
    def call(self: RemoteStore, /, *values: Any, **named: Any) -> Any:
        return self._link.call(name, *values, **named)

    def lazily(self: RemoteStore, /, *values: Any, **named: Any) -> Iterator[Any]:
        yield from self._link.call(name, *values, **named)

    return wraps(method)(lazily if inspect.isgeneratorfunction(method) else call)


for _name, _method in vars(Store).items():
    _served = not _name.startswith("_") or _name in ("__contains__", "_resolved")
    if _served and _name not in vars(RemoteStore):
        setattr(RemoteStore, _name, _forwarded(_name, _method))
