"""Which method a call names, and its arguments. No argument becomes a path on this machine."""

import inspect
import json
import os
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, is_dataclass
from itertools import accumulate
from pathlib import Path
from typing import IO, Any, get_args, get_origin

from ... import limits
from ...api.remote import wire
from ...api.store import Store
from ...errors import LimitError, UsageError
from ...formats.text.sources import Source, stem_of
from ...phylo.taxa import check_text

# What a client's own methods are built on.
_PRIVATE = ("__contains__", "_resolved", "db._archive", "trash._to_purge", "trash._purge")
_NOT_SERVED = ("close", "db.backup", "db.copy")


class Unknown(UsageError):
    """The method or an argument, which a later release may have."""


@dataclass(frozen=True)
class Asked:
    store: Store
    name: str
    arguments: dict[str, Any]  # each by its parameter's name
    takes_progress: bool
    max_steps: float | None  # the client's own bound

    def call(self, max_steps: float | None, **more: Any) -> Any:
        self.store._indexes  # noqa: B018 (loaded first, so that the copy shares them)
        bounded = copy(self.store)
        bounded._max_steps = max_steps
        return _method(bounded, self.name)(**self.arguments | more)


def asked(store: Store, name: str, body: IO[bytes], with_files: bool, folder: Path) -> Asked:
    """The body is the arguments, or `with_files` a line that holds them and then the files."""
    signature = inspect.signature(_method(store, name))
    text = (body.readline if with_files else body.read)(limits.RECORD_CHARACTERS + 1)
    if len(text) > limits.RECORD_CHARACTERS:
        raise LimitError("a call's arguments may take 256 MiB; ingest so much as a file")
    try:
        document = json.loads(text or b"{}")
        given = document["arguments"] if with_files else document
        files = _Files(body, document["files"] if with_files else [], folder)
        decoder = wire.Decoder(strict=True, file=files.source)
        named = {key: decoder(value) for key, value in given.items()}
        max_steps, values = named.pop("*max_steps", None), named.pop("*", ())
    except wire.UnknownType as error:
        raise Unknown(f"there is no type {error}") from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise Unknown(f"the arguments are not well formed: {error}") from None
    arguments = signature.bind(*values, **named).arguments
    for key, value in arguments.items():
        kinds = set(_kinds(signature.parameters[key].annotation))
        if kinds & {os.PathLike, Path} and not _is_no_path(value):
            raise UsageError(f"{key} must be sent; no request can name a path on the server")
        if Callable in kinds:
            raise UsageError(f"{key} is a function, and cannot be sent")
        # Plain JSON has only objects. From Python a dict is a dict, and {} must not mean all.
        plain = isinstance(value, dict) and not with_files
        if plain and (kind := next(filter(_is_options, kinds), None)):
            arguments[key] = decoder.built(kind, value)
    return Asked(store, name, arguments, "progress" in signature.parameters, max_steps)


def _method(store: Store, name: str) -> Callable[..., Any]:
    wire.check_served(name)
    *parts, last = name.split(".")
    public = not any(own.startswith("_") for own in (*parts, last)) and name not in _NOT_SERVED
    if len(parts) < 2 and (public or name in _PRIVATE):
        method = getattr(vars(store).get(parts[0]) if parts else store, last, None)
        if inspect.ismethod(method):
            return method
    raise Unknown(f"a store has no method {name!r} that a daemon serves")


def _kinds(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for inner in get_args(annotation):
        yield from () if isinstance(inner, list) else _kinds(inner)


def _is_no_path(value: object) -> bool:
    if isinstance(value, list):
        return all(isinstance(own, Source) for own in value)
    return not isinstance(value, str | bytes | tuple | int)


def _is_options(kind: Any) -> bool:
    return is_dataclass(kind) and kind is not Source


class _Files:
    def __init__(self, body: IO[bytes], sizes: list[int], folder: Path) -> None:
        self._body, self._sizes, self._folder = body, sizes, folder
        self._starts = list(accumulate(sizes, initial=body.tell()))
        if sizes and (min(sizes) < 0 or self._starts[-1] != body.seek(0, os.SEEK_END)):
            raise ValueError("the files have other sizes than it says")
        self._taken: set[int] = set()
        self._count = 0

    def source(self, given: dict[str, Any]) -> Source:
        """Its name is only a label. Its content is its `text`, or the file with that `number`."""
        self._count += 1
        limits.check(self._count, limits.ARCHIVE_FILES, "files")
        name = check_text(given["name"], "file name")
        with (path := self._folder / f"{self._count}.sent").open("wb") as file:
            if "text" in given:
                file.write(given["text"].encode())
            else:
                file.writelines(self._chunks(given["number"]))
        return Source(path, name, check_text(given.get("stem", stem_of(name)), "name"))

    def _chunks(self, number: int) -> Iterator[bytes]:
        if number < 0 or number in self._taken:
            raise ValueError("a file is named twice")
        self._taken.add(number)
        self._body.seek(self._starts[number])
        for left in range(self._sizes[number], 0, -(1 << 20)):
            yield self._body.read(min(left, 1 << 20))
