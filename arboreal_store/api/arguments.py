"""The forms that arguments may take."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from os import PathLike
from typing import Any, TypeGuard

from ..errors import UsageError
from ..formats.text.sources import File, Source, renamed, sources
from ..phylo.model.foreign import Subject, converted, subject_of
from ..phylo.model.network import Network
from ..phylo.systems.system import System

Ref = str | Subject
"""The name of a stored record, or a network or system itself."""
OwnRef = str | Network | System
Files = File | Sequence[File]


def ref_of(given: Ref, what: str) -> OwnRef:
    return given if isinstance(given, str) else subject_of(given, what, or_else="a stored name, ")


def labelled(given: Ref | Sequence[Ref] | Mapping[str, Ref]) -> tuple[list[str], list[OwnRef]]:
    """Queries, with what the answers are to call them."""
    if isinstance(given, Mapping):
        return list(given), [ref_of(own, "a query") for own in given.values()]
    given = converted(given) or given
    if isinstance(given, str | bytes | System) or not isinstance(given, Iterable):
        return [given if isinstance(given, str) else "query"], [ref_of(given, "a query")]
    refs = [ref_of(own, "a query") for own in given]
    return [own if isinstance(own, str) else f"query/{at}" for at, own in enumerate(refs, 1)], refs


def is_file(given: object) -> TypeGuard[File]:
    return isinstance(given, str | PathLike | tuple | Source)


def found_in(files: Files, stack: ExitStack) -> list[Source]:
    one = not isinstance(files, list | tuple) or (len(files) == 2 and hasattr(files[1], "read"))
    every: Any = [files] if one else files
    if not every:
        raise UsageError("no file was named")
    return [own for file in every for own in stack.enter_context(sources(file))]


def gathered(files: Files, name: str | None, keep_names: bool, stack: ExitStack) -> list[Source]:
    if keep_names and name is not None:
        raise UsageError("--name gives other names, and so does not go with --keep-names")
    return renamed(found_in(files, stack), name)
