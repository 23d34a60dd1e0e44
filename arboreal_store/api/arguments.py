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
ConvertedRef = str | Network | System
Files = File | Sequence[File]


def ref_of(given: Ref, what: str) -> ConvertedRef:
    return given if isinstance(given, str) else subject_of(given, what, or_else="a stored name, ")


def labelled(
    queries: Ref | Sequence[Ref] | Mapping[str, Ref],
) -> tuple[list[str], list[ConvertedRef]]:
    """Give the name that each query is to have in the answers, and the queries themselves."""
    if isinstance(queries, Mapping):
        return list(queries), [ref_of(query, "a query") for query in queries.values()]
    queries = converted(queries) or queries
    if isinstance(queries, str | bytes | System) or not isinstance(queries, Iterable):
        ref = ref_of(queries, "a query")
        return [ref if isinstance(ref, str) else "query"], [ref]
    refs = [ref_of(query, "a query") for query in queries]
    labels = [ref if isinstance(ref, str) else f"query/{n}" for n, ref in enumerate(refs, 1)]
    return labels, refs


def is_file(argument: object) -> TypeGuard[File]:
    return isinstance(argument, str | PathLike | tuple | Source)


def found_in(files: Files, stack: ExitStack) -> list[Source]:
    """List the files, with folders and archives opened. They can be read until `stack` closes."""
    return [source for file in each_file(files) for source in stack.enter_context(sources(file))]


def each_file(files: Files) -> list[File]:
    is_several = isinstance(files, list | tuple) and not _is_named_stream(files)
    every: Any = files if is_several else [files]
    if not every:
        raise UsageError("no file was named")
    return list(every)


def _is_named_stream(files: Sequence[object]) -> bool:
    return len(files) == 2 and hasattr(files[1], "read")


def gathered(files: Files, name: str | None, keep_names: bool, stack: ExitStack) -> list[Source]:
    if keep_names and name is not None:
        raise UsageError("--name gives other names, and so does not go with --keep-names")
    return renamed(found_in(files, stack), name)
