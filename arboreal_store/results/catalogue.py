"""Descriptions of what is stored."""

from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Provenance:
    """One step in the history of a record: its ingest from a file, or its computation.

    Attributes
    ----------
    record : str
        The name of the record that this step made.
    action : str
        What was done, such as "ingest".
    made_at : str
        The time, as ISO 8601 text in UTC.
    made_by : str
        The user who did it.
    version : str
        The release of Arboreal Store that was used.
    job : int or None
        The number of the job, if a job made the record.
    method : dict or None
        The name and the options of the computation, if there was one.
    dataset : int or None
        The number of the ingested file, if the record came from one.
    file : str or None
        The name of that file.
    sha256 : str or None
        The checksum of that file.
    position : int or None
        The place of the record in that file, counted from 1.
    options : dict or None
        The reading options with which the file was read.
    revision : int
        Which content of the record this step made, counted from 1.
    changed_sources : dict
        The source records that have been replaced since, each with the revision that was used.
    elsewhere : bool
        Whether the step was made in another store. The numbers are then that store's.
    removed_sources : list of str
        The source records that are now in the trash.
    purged_sources : int
        How many source records have been deleted for good.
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
    """The description of a network, a system or a table.

    The attributes that describe a network are None for a system or a table.

    Attributes
    ----------
    name : str
        The name of the record.
    kind : {"network", "system"}
        A table of distances counts as a "system".
    leaves : int
        The number of taxa.
    triplets : int or None
        The number of triplets. It is None for a table, and for a cyclic network that is too large.
    duets : int or None
        The number of duets. It is None whenever `triplets` is.
    roots : int or None
        The number of roots.
    hybrids : int or None
        The number of hybrids.
    arboreal : bool or None
        Whether the network is a tree once directions are ignored.
    stack_free : bool or None
        Whether no hybrid is the child of a hybrid.
    banyan : bool or None
        Whether the network is arboreal, and has only roots, hybrids below roots, and tips.
    encoded : bool or None
        Whether the network is arboreal and stack-free, with two children at each root.
    digest : str or None
        A checksum of the topology.
    collections : list of str
        The collections that the record is in.
    tags : dict
        The value of each tag.
    provenance : list of Provenance
        How the record was made, followed by how its source was made, and so on.
    weight : float or None
        The weight that the file gave the tree, if any.
    unrooted : bool or None
        Whether the tree counts as unrooted.
    pairs : int or None
        For a table of distances, the number of related pairs.
    revision : int
        Which content of the record is described, counted from 1.
    source_changed : bool
        Whether some record that this one was computed from has been replaced since.
    source_removed : bool
        Whether some record that this one was computed from has been removed or purged.
    attachments : list of str
        The names of the files that are attached to the record.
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
    attachments: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Collection:
    """A named set of records.

    Attributes
    ----------
    name : str
        The name of the collection.
    description : str
        The text that its curator gave it.
    records : int
        The number of its records, without those in the trash.
    tags : dict
        The tags of the collection itself.
    """

    name: str
    description: str
    records: int
    tags: dict[str, str]


@dataclass(frozen=True)
class Version:
    """A frozen state of a collection.

    Attributes
    ----------
    name : str
        The name, such as "paper@v1", which stands wherever a collection is read.
    records : int
        The number of its records.
    checksum : str
        The SHA-256 of what it holds. It is the same in any store.
    made_at : str
        When it was frozen, as ISO 8601 text in UTC.
    made_by : str
        The user who froze it.
    change : int or None
        The entry in the log whose undo takes the version away. It is None after a dry run.
    """

    name: str
    records: int
    checksum: str
    made_at: str
    made_by: str
    change: int | None


@dataclass(frozen=True)
class Difference:
    """One thing in which two states of a collection differ.

    Attributes
    ----------
    change : str
        What happened: "added", "removed", "replaced", "renamed", "retagged", "attached",
        "detached", "reattached" (a file has other content), "redescribed", "reordered",
        "synonym added" or "synonym removed".
    kind : {"record", "taxon", "collection"}
        What it happened to.
    name : str
        The name of that record, taxon or collection. It is the later name, if there are two.
    key : str or None
        The key of the tag, or the name of the file.
    before : str or None
        The earlier name, value or checksum, if there was one.
    after : str or None
        The later name, value or checksum, if there is one.
    """

    change: str
    kind: Literal["record", "taxon", "collection"]
    name: str
    key: str | None = None
    before: str | None = None
    after: str | None = None


@dataclass(frozen=True)
class Frequency:
    """How often one topology occurs in a collection.

    Attributes
    ----------
    digest : str
        The checksum of the topology.
    count : int
        The number of records that have it.
    example : str
        The name of one of those records.
    weight : float
        The total weight of those records. A record without a weight counts as 1.
    """

    digest: str
    count: int
    example: str
    weight: float = 0  # of its records together, where one that has none counts as 1


@dataclass(frozen=True)
class Summary:
    """An overview of a collection.

    Attributes
    ----------
    name : str
        The name of the collection.
    description : str
        The text that its curator gave it.
    records : int
        The number of its records.
    classes : dict
        The number of records in each class.
    leaves : dict
        The "min", "median" and "max" of the number of tips.
    roots : dict
        The "min", "median" and "max" of the number of roots.
    taxa : dict
        For each taxon, the number of records that have it.
    topologies : list of Frequency
        The distinct topologies, with the greatest weight first.
    medoid : str or None
        The network with the smallest total distance to all others, over all taxa and by their
        weights.
    medoid_distance : float or None
        That total distance.
    attachments : list of str
        The names of the files that are attached to the collection itself.
    checksum : str or None
        For a frozen version, its checksum.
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
    attachments: list[str] = field(default_factory=list)
    checksum: str | None = None


@dataclass(frozen=True)
class Attachment:
    """A file that is kept with a record or a collection.

    Attributes
    ----------
    name : str
        The name of the file.
    record : str or None
        The record that has the file, if it is a record's.
    collection : str or None
        The collection that has the file. Both are None if that collection has been deleted.
    size : int
        The size of the file in bytes.
    sha256 : str
        The checksum of the file.
    made_at : str
        When the file was attached, as ISO 8601 text in UTC.
    made_by : str
        The user who attached it.
    """

    name: str
    record: str | None
    collection: str | None
    size: int
    sha256: str
    made_at: str
    made_by: str


@dataclass(frozen=True)
class Dataset:
    """One ingested file.

    Attributes
    ----------
    id : int
        The number of the dataset.
    file : str
        The name of the file.
    sha256 : str
        The checksum of the file.
    size : int
        The size of the file in bytes.
    format : str
        The format that the file was read as.
    options : dict
        The reading options that were used.
    made_at : str
        The time, as ISO 8601 text in UTC.
    made_by : str
        The user who ingested the file.
    version : str
        The release of Arboreal Store that was used.
    records : int
        The number of its records that have not been removed.
    """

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
    """One taxon of a store.

    Attributes
    ----------
    label : str
        The accepted name.
    records : int
        The number of records that have the taxon.
    synonyms : list of str
        The other names that stand for it.
    tags : dict
        Its tags, such as ``{"order": "Primates"}``.
    """

    label: str
    records: int
    synonyms: list[str]
    tags: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class LogEntry:
    """One change to a store.

    Attributes
    ----------
    id : int
        The number of the change, which `Store.undo` takes.
    made_at : str
        The time, as ISO 8601 text in UTC.
    made_by : str
        The user who did it.
    action : str
        The kind of change, such as "ingest" or "tag".
    summary : str
        What was changed, in a few words.
    version : str
        The release of Arboreal Store that was used.
    undoes : int or None
        For an undo, the number of the change that it took back.
    revision : int or None
        In the log of one record, the content that this change gave the record.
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
    """One user's access to a daemon.

    Attributes
    ----------
    name : str
        The name under which the user appears in the log.
    may : str
        What the token allows: "read", "write" or "purge".
    state : {"valid", "expired", "revoked"}
        Whether the token still works.
    made_at : str
        The time, as ISO 8601 text in UTC.
    made_by : str
        The user who created the token.
    expires_at : str or None
        When the token expires, if it does.
    revoked_at : str or None
        When the token was revoked, if it was.
    token : str or None
        The secret itself. It is given only when the token is created.
    """

    name: str
    may: str
    state: Literal["valid", "expired", "revoked"]
    made_at: str
    made_by: str
    expires_at: str | None
    revoked_at: str | None
    token: str | None = field(default=None, repr=False)
