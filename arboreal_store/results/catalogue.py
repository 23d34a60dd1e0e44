"""Descriptions of what is stored."""

from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Provenance:
    """How one record came to be: from a `file`, or by a `job` or `method` from the next step's.

    `changed_sources` has the records that it was computed from and that have other content now,
    each with the revision that was used. `removed_sources` names those that are now in the trash,
    and `purged_sources` counts those that are gone for good. A step that was made `elsewhere` has
    the numbers of the store that it came from.
    """

    record: str
    action: str
    made_at: str
    made_by: str
    version: str
    job: int | None
    method: dict[str, Any] | None
    dataset: int | None
    file: str | None
    sha256: str | None
    position: int | None
    options: dict[str, Any] | None
    revision: int = 1
    changed_sources: dict[str, int] = field(default_factory=dict)
    elsewhere: bool = False
    removed_sources: list[str] = field(default_factory=list)
    purged_sources: int = 0


@dataclass(frozen=True)
class Record:
    """A description. For a system, `roots` to `digest`, `weight` and `unrooted` are None.

    `triplets` and `duets` are None for a network with cycles that is too large to derive them.
    `weight` is the one that its file gave it, if any. A table of distances is a system whose
    items are not counted, and which has so many related `pairs`. `revision` counts its contents
    from 1, and `source_changed` says that some step of its provenance has `changed_sources`.
    `source_removed` says that some step has `removed_sources` or `purged_sources`.
    """

    name: str
    kind: Literal["network", "system"]
    leaves: int
    triplets: int | None
    duets: int | None
    roots: int | None = None
    hybrids: int | None = None
    arboreal: bool | None = None
    stack_free: bool | None = None
    banyan: bool | None = None
    encoded: bool | None = None
    digest: str | None = None
    collections: list[str] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)
    provenance: list[Provenance] = field(default_factory=list, repr=False)
    weight: float | None = None
    unrooted: bool | None = None
    pairs: int | None = None
    revision: int = 1
    source_changed: bool = False
    source_removed: bool = False


@dataclass(frozen=True)
class Collection:
    name: str
    description: str
    records: int
    tags: dict[str, str]


@dataclass(frozen=True)
class Frequency:
    digest: str
    count: int
    example: str
    weight: float = 0  # of its records together, where one that has none counts as 1


@dataclass(frozen=True)
class Summary:
    """`leaves` and `roots` give min, median and max. `taxa` counts the records with each taxon.

    `topologies` are the distinct ones, heaviest first. The `medoid` is the network with the least
    summed distance to all, over all taxa and by their weights, and `medoid_distance` is that sum.
    """

    name: str
    description: str
    records: int
    classes: dict[str, int]
    leaves: dict[str, float]
    roots: dict[str, float]
    taxa: dict[str, int]
    topologies: list[Frequency]
    medoid: str | None
    medoid_distance: float | None


@dataclass(frozen=True)
class Dataset:
    """One ingested file. `records` counts those of its records that are not removed."""

    id: int
    file: str
    sha256: str
    size: int
    format: str
    options: dict[str, Any]
    made_at: str
    made_by: str
    version: str
    records: int


@dataclass(frozen=True)
class Taxon:
    """An accepted name, the number of records that have it, and its other names."""

    label: str
    records: int
    synonyms: list[str]


@dataclass(frozen=True)
class LogEntry:
    """An undo names the change that it `undoes`.

    In the log of one record, `revision` is the content that this change gave it.
    """

    id: int
    made_at: str
    made_by: str
    action: str
    summary: str
    version: str
    undoes: int | None = None
    revision: int | None = None


@dataclass(frozen=True)
class Token:
    """It `may` read, write or purge. The `token` itself is there only when it is new."""

    name: str
    may: str
    state: Literal["valid", "expired", "revoked"]
    made_at: str
    made_by: str
    expires_at: str | None
    revoked_at: str | None
    token: str | None = field(default=None, repr=False)
