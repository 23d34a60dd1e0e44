"""What a REF names: a stored record, or a file."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import arboreal_store as api
from arboreal_store import notices
from arboreal_store.errors import InputError, NotFoundError, StoreMissingError, UsageError

from .console import progress_bar, tell
from .options.reading import FOR_FILES
from .typed_flags import no_effect

if TYPE_CHECKING:
    from arboreal_store import Network, Reading, Store, System

_STORED = "store:"


@dataclass
class Refs:
    """`store:NAME` is never a file, `./NAME` never a record, and `FILE#3` is a file's third."""

    store: "Store"
    reading: "Reading"
    revision: int | None = None  # of a stored record

    def __post_init__(self) -> None:
        """The REF of --root-like is read without the options, which are for the other records."""
        if isinstance(ref := self.reading.root_like, str):
            from arboreal_store.phylo.edit.reference import Reference
            from arboreal_store.phylo.metrics.comparing import without_root_advice

            with without_root_advice():
                name, found = Refs(self.store, api.Reading()).one(ref)
            if isinstance(found, str):
                self.reading = self.store._resolved(replace(self.reading, root_like=name))
            else:
                self.reading = replace(self.reading, root_like=Reference.of(name, found))

    def stored_name(self, ref: str) -> str | None:
        """None if the REF is a file."""
        if ref.startswith(_STORED):
            return self._stored(ref.removeprefix(_STORED))
        if ref == "-" or ref.startswith(("./", "../", "/")):
            return None
        if not _is_file(file_and_number(ref)[0]):
            try:
                return self._stored(ref)
            except (NotFoundError, StoreMissingError) as error:
                raise NotFoundError(f"there is no file {ref!r}, and {error}") from None
        if ref in self.store:
            raise UsageError(
                f"{ref!r} is both a file and a stored record; write ./{ref} or store:{ref}"
            )
        return None

    def check_options(self, refs: Iterable[str]) -> None:
        if self.revision and any(self.stored_name(ref) is None for ref in refs):
            raise UsageError("--revision is for a stored record, and a file has none")
        if all(self.stored_name(ref) is not None for ref in refs):
            no_effect("on a stored record", *FOR_FILES)
            if not self.shaping:
                no_effect("on a stored record that is not being shaped", "skip_bad")

    @cached_property
    def shaping(self) -> "Reading | None":
        """The options that apply to a stored record, if any are given."""
        own = replace(self.reading, format=None, encoding=None, burnin=0, thin=1)
        own = replace(own, values=None, columns=None, names=None)
        return own if replace(own, skip_bad=False) != api.Reading() else None

    def every(self, ref: str) -> "dict[str, str | Network | System]":
        """By name: the stored name itself, or each record of the file."""
        if (name := self.stored_name(ref)) is not None:
            if not self.shaping:
                return {name: name}
            strict = replace(self.shaping, skip_bad=False)
            return dict(self.store.items(name, reading=strict, revision=self.revision))
        return dict(self.of_file(ref))

    def of_file(self, ref: str) -> "dict[str, Network | System]":
        path, number = file_and_number(ref)
        if path not in self._files:
            with progress_bar() as progress, naming_the_option():
                self._files[path] = api.read(path, self.reading, progress=progress)
        if not (records := list(self._files[path].items())):
            raise InputError("none of its records could be read", path)
        if number is not None and not 1 <= number <= len(records):
            raise InputError(f"it has no record {number}, only 1 to {len(records)}", path)
        return dict(records if number is None else [records[number - 1]])

    def one(self, ref: str) -> "tuple[str, str | Network | System]":
        records = self.every(ref)
        if len(records) > 1 and self.stored_name(ref) is not None:
            tell("warning", f"{ref} splits into {len(records):,} trees, and the largest is used")
        elif len(records) > 1:
            tell(
                "warning",
                f"{ref} has {len(records):,} records, and the first is used; {ref}#2 is the next",
            )
        return next(iter(records.items()))

    def opened(self, ref: str) -> "tuple[str, Network | System]":
        name, found = self.one(ref)
        return name, self.store.get(found) if isinstance(found, str) else found

    def network(self, ref: str) -> "tuple[str, Network]":
        name, found = self.opened(ref)
        if isinstance(found, api.System):
            raise UsageError(f"{name} is a system; `arboreal reconstruct` gives its network")
        return name, found

    @cached_property
    def _files(self) -> "dict[str, dict[str, Network | System]]":
        return {}  # standard input can be read only once

    def _stored(self, name: str) -> str:
        if name not in self.store:
            self.store.show(name)  # raises, with the names that are near
        return name


@contextmanager
def naming_the_option() -> Iterator[None]:
    """Readers speak of --format, which outside `ingest` is the format of the output."""
    try:
        with notices.collecting() as warnings:
            yield
        for warning in warnings:
            notices.warn(warning.replace("--format", "--input-format"))
    except InputError as error:
        if "--format" not in error.cause:
            raise
        raise type(error)(error.cause.replace("--format", "--input-format"), error.place) from None


def _is_file(path: str) -> bool:
    try:
        return path == "-" or Path(path).exists()
    except (OSError, ValueError):
        return False


def file_and_number(ref: str) -> tuple[str, int | None]:
    match = re.fullmatch(r"(.+)#([0-9]{1,9})", ref)
    return (match[1], int(match[2])) if match and not _is_file(ref) else (ref, None)
