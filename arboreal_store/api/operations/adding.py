"""The methods of `Store` that put records in."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from ... import notices
from ...errors import UsageError
from ...formats.options import Reading
from ...formats.text.sources import File, Source
from ...phylo.model.foreign import Subject, subject_of
from ...phylo.taxa import check_name
from ...progress import Progress, silent
from ...results.catalogue import Record
from ...results.changes import Derivation, Ingested, Replaced
from ...results.computed import JobLimits
from ...store.catalogue.filter import Tags, Where, each
from ..arguments import Files, found_in, is_file
from .base import local
from .browsing import Browsing

_Staged = TypeVar("_Staged")


class Adding(Browsing):
    def ingest(
        self,
        files: Files,
        collection: str | Sequence[str] | None = None,
        *,
        name: str | None = None,
        reading: Reading | None = None,
        tags: Tags | None = None,
        keep_names: bool = False,
        dry_run: bool = False,
        progress: Progress = silent,
    ) -> Ingested:
        """Store every record of some files, and keep the files themselves too.

        Ingesting a file again with the same options adds no record, but its records do get the
        collection and the tags.

        A file that `bundle` wrote restores its frozen version. It is ingested by itself, and takes
        no collection, name, tags or reading.

        Parameters
        ----------
        files : path, (name, binary stream), or a list of those
            Files, folders or archives. "-" is standard input.
        collection : str or list of str, optional
            Put the records into these collections, which are created if necessary.
        name : str, optional
            The name of the record, or the first part of the names of several. Default: the name
            of the file.
        reading : Reading, optional
            How to read the files, and how to root or prune their trees.
        tags : dict, optional
            Tags to set on every record. The values are stored as text.
        keep_names : bool, default False
            Use the names that the file gives its records. Records from our own JSON then also
            keep their tags, collections and provenance.
        dry_run : bool, default False
            Read the files and report what would happen, but store nothing.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Ingested
            The names of the new records, and what was unchanged or skipped.

        Raises
        ------
        InputError
            If a file cannot be read. The message gives the place, and nothing is stored.
        ConflictError
            If another record already has one of the names.

        Examples
        --------
        >>> store = arb.Store("ingest.db")
        >>> store.ingest("examples/genes.nwk", "genes", tags={"year": 2025}).added
        30
        """
        # A mistyped tag or collection should fail before the files are read.
        tags = tags or {}
        local.tags.checked(tags)
        for collection_name in each(collection):
            check_name(collection_name)
        with ExitStack() as stack:
            sources = found_in(files, stack)
            if local.unpacked.is_bundle(sources):
                local.unpacked.check_options(collection, name, reading, tags)
                result = self._restore(sources, dry_run, progress)
            else:
                staging = self._staged(sources, name, keep_names, reading, progress)
                staged = stack.enter_context(staging)
                if dry_run:
                    result = self._rehearse(local.ingesting.rehearse, staged)
                else:
                    with local.changing(self._database, "ingest", create=True) as change:
                        result = local.ingesting.commit(
                            change, staged, collection, tags, None, progress
                        )
        for warning in result.warnings:
            notices.warn(warning)
        return result

    def add(self, name: str, subject: Subject, collection: str | None = None) -> Record:
        """Store a network, a system or a table that was made in Python.

        Parameters
        ----------
        name : str
            The name of the new record.
        subject : Network or System
            What to store. A tree from DendroPy, Biopython or ete, or a directed graph from
            networkx, is converted.
        collection : str, optional
            Put the record into this collection, which is created if necessary.

        Returns
        -------
        Record
            The description of the new record.

        Raises
        ------
        ConflictError
            If another record already has this name.
        """
        if not isinstance(name, str):
            raise TypeError("add takes a name, and then a Network or a System")
        subject = subject_of(subject, "what is added")
        prepared = local.derived.prepare(subject)
        with local.changing(self._database, "add", create=True) as change:
            synonyms = local.interning.load_synonyms(change.connection)
            local.derived.warn_of_foreign_synonyms(subject, synonyms)
            origin = local.access.Origin()
            local.computed.keep_result(change, prepared, origin, name, collection=collection)
        return self.show(name)

    def replace(
        self,
        name: str,
        content: File | Subject,
        *,
        position: int | None = None,
        reading: Reading | None = None,
        dry_run: bool = False,
        progress: Progress = silent,
    ) -> Replaced:
        """Give a record new content, as its next revision.

        The record keeps its name, its tags, its collections and its earlier revisions.

        Parameters
        ----------
        name : str
            The name of the record.
        content : path, Network or System
            A file with the new content, or the content itself.
        position : int, optional
            Which record of the file to use, counted from 1, if the file has several.
        reading : Reading, optional
            How to read the file.
        dry_run : bool, default False
            Report what would happen, but change nothing.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Replaced
            The new revision, and how it differs from the one before.

        Raises
        ------
        NotFoundError
            If there is no such record.
        InputError
            If the file cannot be read.
        """
        transaction = local.changing(self._database, "replace", dry_run=dry_run)
        if is_file(content):
            self.show(name)  # a mistyped name should fail before the file is read
            with self._staged(content, None, False, reading, progress) as staged:
                for warning in *notices.grouped(staged.skipped), *staged.warnings:
                    notices.warn(warning)
                with transaction as change:
                    return local.replacing.from_file(change, name, staged, position)
        if position is not None or reading is not None:
            raise UsageError("position and reading are for a file, and this is an object")
        subject = subject_of(content, "content", or_else="a file, ")
        prepared = local.derived.prepare(subject)
        with transaction as change:
            synonyms = local.interning.load_synonyms(change.connection)
            local.derived.warn_of_foreign_synonyms(subject, synonyms)
            return local.replacing.with_prepared(change, name, prepared)

    def derive(
        self,
        where: Where,
        into: str,
        reading: Reading,
        *,
        limits: JobLimits | None = None,
        progress: Progress = silent,
    ) -> Derivation:
        """Store rooted, pruned or otherwise edited copies of records. This runs as a job.

        Each copy gets the tags of its source, and the sources do not change.

        Parameters
        ----------
        where : Filter, str, list of str or None
            The sources: a filter, the name of a collection, the names of records, or all.
        into : str
            The collection for the copies. The copy of "genes/1" is named "INTO/genes/1".
        reading : Reading
            The edits to make.
        limits : JobLimits, optional
            Limits on the time and the memory of the job.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Derivation
            The names of the copies, and the records that were skipped.

        Raises
        ------
        UsageError
            If `reading` asks for no edit, or has an option that applies only to files.
        JobError
            If a record cannot be edited in this way, or the job passes a limit.
        """
        parameters = self.jobs._parameters.derive(where, into, reading)
        with notices.collecting() as warnings:
            result = self.jobs._run("derive", parameters, limits, progress)
        for warning in warnings:
            notices.warn(warning)
        return Derivation(**result, warnings=warnings)

    def _restore(self, sources: Sequence[Source], dry_run: bool, progress: Progress) -> Ingested:
        from ...store.bundles import restoring, staging  # which are slow to load

        with TemporaryDirectory(prefix="arboreal-") as folder:
            staged = staging.stage(sources, Path(folder), progress)
            if dry_run:
                return self._rehearse(restoring.rehearse, staged)
            with local.changing(self._database, "ingest", create=True) as change:
                return restoring.commit(change, staged, None, progress)

    def _rehearse(self, rehearse: Callable[[Any, _Staged], Ingested], staged: _Staged) -> Ingested:
        """Call `rehearse` with a connection, or with None if there is no store yet."""
        if not self._database.exists():
            return rehearse(None, staged)
        with self._database.read() as connection:
            return rehearse(connection, staged)
