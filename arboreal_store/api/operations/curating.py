"""The methods of `Store` that rename, tag and remove records, and take changes back."""

import os
from dataclasses import replace
from pathlib import Path

from ...formats.tables.tag_sheets import sheet_tags
from ...formats.text.decoding import opened
from ...formats.text.sources import Source
from ...results.changes import SheetReport, Undone
from ...store.catalogue.filter import Records, Tags, Where, as_filter
from .base import StoreBase, local


class Curating(StoreBase):
    def rename(self, name: str, new_name: str, *, dry_run: bool = False) -> None:
        """Give a record another name.

        Parameters
        ----------
        name : str
            The present name.
        new_name : str
            The new name.
        dry_run : bool, default False
            Check that the record can be renamed, but change nothing.

        Raises
        ------
        NotFoundError
            If there is no such record.
        ConflictError
            If another record already has the new name.
        """
        with local.changing(self._database, "rename", dry_run=dry_run) as change:
            local.naming.rename(change, name, new_name)

    def rename_all(
        self, pattern: str, new: str, where: Where = None, *, dry_run: bool = False
    ) -> dict[str, str]:
        """Rename many records by a pattern.

        Parameters
        ----------
        pattern : str
            A pattern for the present names, such as ``genes/*``.
        new : str
            The pattern for the new names, such as ``loci/*``.
        where : Filter, str or list of str, optional
            Rename only among these records. Default: all records.
        dry_run : bool, default False
            Report the new names, but change nothing.

        Returns
        -------
        dict of str to str
            The new name for each old name.

        Raises
        ------
        ConflictError
            If two records would have the same name. No record is renamed then.
        """
        with local.changing(self._database, "rename", dry_run=dry_run) as change:
            return local.renaming.rename_all(change, pattern, new, as_filter(where))

    def remove(self, which: Records, *, dry_run: bool = False) -> int:
        """Move records to the trash, from where `store.trash.restore` can bring them back.

        Parameters
        ----------
        which : str, list of str or Filter
            The name of a record, several names, or a filter.
        dry_run : bool, default False
            Count the records, but change nothing.

        Returns
        -------
        int
            How many records were removed.

        Raises
        ------
        NotFoundError
            If a record that is named does not exist.
        """
        with local.changing(self._database, "remove", dry_run=dry_run) as change:
            ids = dict(local.trash.chosen(change.connection, which))
            return local.trash.move_to_trash(change, ids)

    def tag(self, which: Records, values: Tags, *, dry_run: bool = False) -> int:
        """Set tags on records, or take tags off.

        Parameters
        ----------
        which : str, list of str or Filter
            The name of a record, several names, or a filter.
        values : dict
            The value for each key. Values are stored as text, and None takes a tag off.
        dry_run : bool, default False
            Count the records that would change, but change nothing.

        Returns
        -------
        int
            How many records changed.

        Raises
        ------
        NotFoundError
            If a record that is named does not exist.

        Examples
        --------
        >>> store = arb.Store("tag.db")
        >>> ingested = store.ingest("examples/genes.nwk")
        >>> store.tag(["genes/1", "genes/2"], {"checked": "yes"})
        2
        >>> store.count(arb.Filter(tags="checked=yes"))
        2
        """
        with local.changing(self._database, "tag", dry_run=dry_run) as change:
            taken_off = [key for key, value in local.tags.checked(values).items() if value is None]
            local.filter_sql.warn_of_unknown_tags(change.connection, taken_off)
            records = local.trash.chosen(change.connection, which)
            return local.tags.set_tags(change, {id: values for _, id in records})

    def tag_from_sheet(
        self,
        path: str | os.PathLike[str] | Source,
        *,
        key: str | None = None,
        encoding: str | None = None,
        dry_run: bool = False,
    ) -> SheetReport:
        """Set tags from a sheet that has a row for each record and a column for each tag.

        Parameters
        ----------
        path : path
            A CSV, TSV or .xlsx file with a header.
        key : str, optional
            The column with the names of the records. Default: "name", or else the first column.
        encoding : str, optional
            The encoding of the file, such as "cp1250", if the file is not Unicode.
        dry_run : bool, default False
            Report what would change, but change nothing.

        Returns
        -------
        SheetReport
            How many records were tagged, and which rows match no record.

        Raises
        ------
        InputError
            If the sheet cannot be read.
        """
        with opened(path if isinstance(path, Source) else Path(path), encoding) as text:
            rows = sheet_tags(text, key)
        with local.changing(self._database, "tag", dry_run=dry_run) as change:
            return local.tags.apply_sheet(change, rows)

    def undo(self, id: int | None = None, *, dry_run: bool = False) -> Undone:
        """Take a change back.

        Parameters
        ----------
        id : int, optional
            The number of the change in the `log`. Default: your last change that still stands.
        dry_run : bool, default False
            Report what would be taken back, but change nothing.

        Returns
        -------
        Undone
            What was taken back.

        Raises
        ------
        ConflictError
            If taking the change back would overwrite a later change. Nothing is changed then.
        """
        with local.changing(self._database, "undo", dry_run=dry_run) as change:
            undone = local.undo(change, id)
            return replace(undone, id=None) if dry_run else undone
