"""Finds what a REF on the command line names: a stored record, or the records of a file."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import arboreal_store as api
from arboreal_store import notices
from arboreal_store.errors import InputError, NotFoundError, StoreMissingError, UsageError

from .console import plural, progress_bar, tell
from .options.reading import FILE_OPTIONS
from .typed_flags import no_effect

if TYPE_CHECKING:
    from arboreal_store import Filter, Network, Reading, Store, System

_STORED_PREFIX = "store:"
_FILE_PREFIXES = ("./", "../", "/")


class RefResolver:
    """Resolves the REFs of one command, with its reading options.

    `store:NAME` is never a file, `./NAME` is never a record, and `FILE#3` is a file's third record.
    A *subject* is a network, a system, or the name of a stored record that needs no change.
    """

    def __init__(
        self,
        store: "Store",
        reading: "Reading",
        revision: int | None = None,
        where: "Filter | None" = None,
    ) -> None:
        """If the filters `where` choose a frozen version, a name means its member before all."""
        self.store = store if where is None else store._for(where)
        self._today = store
        self.reading = with_names_looked_up(store, reading, where)
        self.revision = revision  # of a stored record
        # Files are kept, because standard input can be read only once.
        self._files: dict[str, dict[str, Network | System]] = {}

    def stored_name(self, ref: str) -> str | None:
        """Give the name of the stored record, or None if the REF is a file."""
        if ref.startswith(_STORED_PREFIX):
            return self._existing_name(ref.removeprefix(_STORED_PREFIX))
        if ref == "-" or ref.startswith(_FILE_PREFIXES):
            return None
        path, _ = file_and_number(ref)
        if not _is_file(path):
            try:
                return self._existing_name(ref)
            except (NotFoundError, StoreMissingError) as error:
                raise NotFoundError(f"there is no file {ref!r}, and {error}") from None
        if ref in self._holder(ref):
            raise UsageError(
                f"{ref!r} is both a file and a stored record; write ./{ref} for the file or "
                f"store:{ref} for the record"
            )
        return None

    def is_stored(self, ref: str) -> bool:
        return self.stored_name(ref) is not None

    def check_options(self, refs: Iterable[str]) -> None:
        """Refuse, or warn about, the options that cannot apply to these REFs."""
        if all(self.is_stored(ref) for ref in refs):
            no_effect("on a stored record, only on a file", *FILE_OPTIONS)
            if not self.shaping:
                no_effect("on a stored record, unless another option edits the record", "skip_bad")
        elif self.revision:
            raise UsageError("--revision is for a stored record, and a file has no revisions")

    @cached_property
    def shaping(self) -> "Reading | None":
        """The options that edit a stored record, such as --outgroup, or None if there are none."""
        shaping = replace(
            self.reading,
            format=None,
            encoding=None,
            burnin=0,
            thin=1,
            values=None,
            columns=None,
            names=None,
        )
        edits_records = replace(shaping, skip_bad=False) != api.Reading()
        return shaping if edits_records else None

    def subjects(self, ref: str) -> "dict[str, str | Network | System]":
        """Give all subjects of a REF by name."""
        name = self.stored_name(ref)
        if name is None:
            return dict(self.records_of_file(ref))
        if not self.shaping:
            return {name: name}
        strict = replace(self.shaping, skip_bad=False)
        return dict(self._holder(name).items(name, reading=strict, revision=self.revision))

    def records_of_file(self, ref: str) -> "dict[str, Network | System]":
        path, number = file_and_number(ref)
        if path not in self._files:
            with progress_bar() as progress, advising_input_format():
                self._files[path] = api.read(path, self.reading, progress=progress)
        records = list(self._files[path].items())
        if not records:
            raise InputError("none of the records in this file could be read", path)
        if number is None:
            return dict(records)
        if not 1 <= number <= len(records):
            raise InputError(
                f"this file has no record {number}; it holds {plural(len(records), 'record')}", path
            )
        return dict([records[number - 1]])

    def subject(self, ref: str) -> "tuple[str, str | Network | System]":
        """Give the first subject of a REF with its name, and warn if there are more."""
        subjects = self.subjects(ref)
        count = len(subjects)
        if count > 1 and self.is_stored(ref):
            tell("warning", f"{ref} splits into {count:,} trees, and the largest is used")
        elif count > 1:
            tell(
                "warning",
                f"{ref} has {count:,} records, and the first is used; "
                f"to choose the second, write {ref}#2",
            )
        return next(iter(subjects.items()))

    def network(self, ref: str) -> "tuple[str, Network]":
        """Load the network of a REF, and give it with its name."""
        name, subject = self.subject(ref)
        if isinstance(subject, str):
            subject = self.stored(subject)
        if isinstance(subject, api.System):
            raise UsageError(
                f"{name} is a system (a set of triplets), and this command needs a tree or a "
                "network; `arboreal reconstruct` makes one from it"
            )
        return name, subject

    def _existing_name(self, name: str) -> str:
        holder = self._holder(name)
        if name not in holder:
            holder.show(name)  # raises an error that suggests similar names
        return name

    def _holder(self, name: str) -> "Store":
        return self._today if self.store is self._today or name not in self.store else self.store

    def stored(self, name: str) -> "Network | System":
        """Load a stored record. Beside a version, it gets the version's accepted names."""
        holder = self._holder(name)
        subject = holder.get(name)
        return subject if holder is self.store else self.store.taxa.accepted(subject)


def with_names_looked_up(
    store: "Store", reading: "Reading", where: "Filter | None" = None
) -> "Reading":
    """Look up the taxa that are named by a tag, and replace the REF of --root-like by its network.

    That REF is read without the reading options, which are meant for the other records.
    """
    source = store if where is None else store._for(where)
    if reading._open_tags:
        reading = replace(reading, tagged=source._resolved(replace(reading, root_like=None)).tagged)
    if not isinstance(reading.root_like, str):
        return reading
    from arboreal_store.phylo.edit.reference import Reference
    from arboreal_store.phylo.metrics.comparing import without_root_advice

    with without_root_advice():
        name, subject = RefResolver(store, api.Reading(), where=where).subject(reading.root_like)
    if isinstance(subject, str):
        return source._resolved(replace(reading, root_like=name))
    return replace(reading, root_like=Reference.of(name, subject))


@contextmanager
def advising_input_format() -> Iterator[None]:
    """Correct the readers' advice: outside `ingest`, their --format is called --input-format."""
    try:
        with notices.collecting() as warnings:
            yield
        for warning in warnings:
            notices.warn(warning.replace("--format", "--input-format"))
    except InputError as error:
        if "--format" not in error.cause:
            raise
        cause = error.cause.replace("--format", "--input-format")
        raise type(error)(cause, error.place) from None


def file_and_number(ref: str) -> tuple[str, int | None]:
    """Split FILE#3 into the path and the number, unless a file has that very name."""
    match = re.fullmatch(r"(?P<path>.+)#(?P<number>[0-9]{1,9})", ref)
    if match and not _is_file(ref):
        return match["path"], int(match["number"])
    return ref, None


def _is_file(path: str) -> bool:
    try:
        return path == "-" or Path(path).exists()
    except (OSError, ValueError):
        return False
