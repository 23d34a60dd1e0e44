"""What changes and checks report."""

from dataclasses import dataclass, field

from .catalogue import LogEntry


@dataclass
class Ingested:
    """`names` were added, and `unchanged` were there already from the same file read the same way.

    `skipped` holds the error of each bad record. `datasets` are the ids of the files.
    """

    added: int = 0
    names: list[str] = field(default_factory=list, repr=False)
    unchanged: list[str] = field(default_factory=list, repr=False)
    datasets: list[int] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass
class Derivation:
    """`names` were added, in the order of their sources. `unchanged` were there already."""

    added: int = 0
    names: list[str] = field(default_factory=list, repr=False)
    unchanged: list[str] = field(default_factory=list, repr=False)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class SheetReport:
    """How many rows of a sheet were applied, and those that matched nothing."""

    applied: int
    unmatched: list[str]


@dataclass(frozen=True)
class Damage:
    """`repairable` damage is to something derived, which can be rebuilt from the records."""

    what: str
    repairable: bool


@dataclass(frozen=True)
class Checked:
    """The `damage` that is there now, and what was `repaired`."""

    ok: bool
    damage: list[Damage]
    repaired: list[Damage]


@dataclass(frozen=True)
class Upgraded:
    """The revisions before and after, and where an SQLite store was copied first."""

    before: str | None
    after: str
    backup: str | None


@dataclass(frozen=True)
class Undone:
    """The `change` that was taken back, and the `id` of the undo itself, but in a dry run."""

    id: int | None
    change: LogEntry
    records: int


@dataclass(frozen=True)
class Replaced:
    """The revisions `before` and now. They are the same if the content was."""

    name: str
    before: int
    revision: int
