"""What changes and checks report."""

from dataclasses import dataclass, field

from .catalogue import LogEntry


@dataclass
class Ingested:
    """The result of an ingest.

    Attributes
    ----------
    added : int
        The number of new records.
    names : list of str
        The names of the new records.
    unchanged : list of str
        The records that were already there, from the same file with the same options.
    datasets : list of int
        The number under which each file is stored.
    skipped : list of str
        The error of each bad record that `skip_bad` left out.
    warnings : list of str
        The warnings that reading the files gave.
    version : str or None
        For a bundle, the name of the version that it holds.
    checksum : str or None
        The checksum of that version.
    """

    added: int = 0
    names: list[str] = field(default_factory=list, repr=False)
    unchanged: list[str] = field(default_factory=list, repr=False)
    datasets: list[int] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    version: str | None = None
    checksum: str | None = None


@dataclass(frozen=True)
class Bundled:
    """The result of writing a bundle.

    Attributes
    ----------
    version : str
        The name of the version in the bundle.
    checksum : str
        The checksum of that version.
    records : int
        The number of its records.
    files : int
        The number of files within the bundle.
    size : int
        The size of the bundle in bytes.
    sha256 : str
        The checksum of the bundle as a file.
    """

    version: str
    checksum: str
    records: int
    files: int
    size: int
    sha256: str


@dataclass
class Derivation:
    """The result of `Store.derive`.

    Attributes
    ----------
    added : int
        The number of new records.
    names : list of str
        The names of the new records, in the order of their sources.
    unchanged : list of str
        The copies that were already there.
    skipped : list of str
        The error of each record that `skip_bad` left out.
    warnings : list of str
        The warnings that editing the records gave.
    """

    added: int = 0
    names: list[str] = field(default_factory=list, repr=False)
    unchanged: list[str] = field(default_factory=list, repr=False)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass
class Attached:
    """The result of attaching files.

    Attributes
    ----------
    name : str
        The name of the record or the collection.
    is_collection : bool
        Whether it is a collection.
    added : list of str
        The names of the new files.
    replaced : list of str
        The files that took the place of another with their name.
    unchanged : list of str
        The files that were already there, with the same content.
    """

    name: str
    is_collection: bool
    added: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class SheetReport:
    """The result of importing a sheet.

    Attributes
    ----------
    applied : int
        The number of rows that were applied.
    unmatched : list of str
        The rows that matched nothing.
    """

    applied: int
    unmatched: list[str]


@dataclass(frozen=True)
class LineageReport:
    """The result of looking taxa up in a taxonomy.

    Attributes
    ----------
    applied : int
        The number of taxa that got their ranks.
    unknown : list of str
        The taxa that the taxonomy does not have.
    ambiguous : dict
        The taxa whose names lead to several entries, each with a description of those entries.
    known_as : dict
        The taxonomy's own name for each taxon that was found under another, such as a common name.
    """

    applied: int
    unknown: list[str]
    ambiguous: dict[str, list[str]]
    known_as: dict[str, str]


@dataclass(frozen=True)
class Damage:
    """One fault that a check of the store found.

    Attributes
    ----------
    what : str
        The fault and its place.
    repairable : bool
        Whether the fault is in derived data, which can be rebuilt from the records.
    """

    what: str
    repairable: bool


@dataclass(frozen=True)
class Checked:
    """The result of checking a store.

    Attributes
    ----------
    ok : bool
        Whether the store is sound now.
    damage : list of Damage
        The faults that remain.
    repaired : list of Damage
        The faults that were repaired.
    """

    ok: bool
    damage: list[Damage]
    repaired: list[Damage]


@dataclass(frozen=True)
class Upgraded:
    """The result of upgrading a store.

    Attributes
    ----------
    before : str or None
        The format before the upgrade, or None if the store is new.
    after : str
        The format now.
    backup : str or None
        The file to which an SQLite store was copied first.
    """

    before: str | None
    after: str
    backup: str | None


@dataclass(frozen=True)
class Undone:
    """The result of an undo.

    Attributes
    ----------
    id : int or None
        The number of the undo itself in the log. It is None in a dry run.
    change : LogEntry
        The change that was taken back.
    records : int
        The number of records that were affected.
    """

    id: int | None
    change: LogEntry
    records: int


@dataclass(frozen=True)
class Replaced:
    """The result of replacing a record's content.

    Attributes
    ----------
    name : str
        The name of the record.
    before : int
        The revision that was current before.
    revision : int
        The current revision. It equals `before` if the content was the same.
    """

    name: str
    before: int
    revision: int
