"""What a bundle says of its version, apart from the contents of the records and the files."""

from dataclasses import dataclass, field
from typing import Any

Step = dict[str, Any]
"""One step of a record's provenance, with the fields that our JSON gives it."""


@dataclass(frozen=True)
class Credits:
    """What only the user can say. Whatever is missing here stays missing in the bundle."""

    title: str | None
    authors: list[str]
    licence: str | None


@dataclass(frozen=True)
class AttachedFile:
    name: str
    size: int
    sha256: str


@dataclass(frozen=True)
class Member:
    """A record of the version. Members are numbered from 1, in their order."""

    name: str
    tags: dict[str, str]
    attachments: list[AttachedFile]
    provenance: list[Step]  # the latest step first
    # The members that this one was computed from, as runs of their numbers, each [first, last].
    sources: list[list[int]] = field(default_factory=list)


@dataclass(frozen=True)
class Head:
    """The version as a whole."""

    collection: str
    label: str
    checksum: str
    made_at: str
    made_by: str
    release: str
    description: str
    tags: dict[str, str]
    attachments: list[AttachedFile]
    synonyms: dict[str, str]  # the accepted label of each taxon key that is a synonym
    taxon_tags: dict[str, dict[str, str]]  # by accepted label

    @property
    def name(self) -> str:
        return f"{self.collection}@{self.label}"
