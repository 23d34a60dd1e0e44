"""What the README, the sheets and the RO-Crate metadata of a bundle are written from."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ... import notices
from ...phylo.graphs.annotations import is_unrooted
from ...phylo.graphs.graph import Graph
from ...phylo.model.table import DistanceTable
from ...phylo.systems.system import System
from ...phylo.taxa import check_name, taxon_key, taxon_keys
from ..catalogue.filter import each
from ..database.history import counted
from ..versions.manifest import FrozenFile, Manifest

TREE = "tree"
NETWORK = "network"
TRIPLETS = "triplet set"
TABLE = "distance table"


class Credits(NamedTuple):
    """What only the user can say. Whatever is missing here stays missing in the bundle."""

    title: str | None
    authors: list[str]
    licence: str | None

    @classmethod
    def checked(
        cls, title: str | None, authors: str | Sequence[str] | None, licence: str | None
    ) -> "Credits":
        return cls(
            None if title is None else check_name(title, "title"),
            [check_name(author, "name of an author") for author in each(authors)],
            None if licence is None else check_name(licence, "licence"),
        )

    def warn_of_missing(self) -> None:
        flags = ("--title", "--author", "--licence")
        if missing := [flag for flag, given in zip(flags, self, strict=True) if not given]:
            notices.warn(
                f"the bundle has no {' and no '.join(flag.lstrip('-') for flag in missing)}, "
                f"which archives ask for; give {', '.join(missing)}"
            )


@dataclass(slots=True)
class Entry:
    """What a member is, and where a reader finds it."""

    kind: str
    taxa: int
    rooted: bool | None
    path: str = ""
    position: int = 1  # in that file


@dataclass
class Deposit:
    name: str
    checksum: str
    manifest: Manifest
    credits: Credits
    entries: list[Entry] = field(default_factory=list)  # one for each member
    label_uses: Counter[str] = field(default_factory=Counter)  # by the key of a label as written
    file_paths: dict[str, str] = field(default_factory=dict)  # by the SHA-256 of an attachment

    def enter(self, content: Graph | System) -> None:
        """Take note of the content of the next member."""
        if isinstance(content, Graph):
            labels: Sequence[str] = [content.labels[leaf] for leaf in content.leaves()]
            kind = TREE if content.is_tree() else NETWORK
            self.entries.append(Entry(kind, len(labels), not is_unrooted(content)))
        else:
            labels = content.taxa
            kind = TABLE if isinstance(content, DistanceTable) else TRIPLETS
            self.entries.append(Entry(kind, len(labels), None))
        self.label_uses.update(taxon_keys(labels))

    def places_of(self, kind: str) -> list[int]:
        """Find the members of one kind, counted from 0."""
        return [place for place, entry in enumerate(self.entries) if entry.kind == kind]

    def attachments(self) -> Iterator[tuple[str | None, FrozenFile]]:
        return attachments_in(self.manifest)

    def records_with(self, names: Sequence[str]) -> int:
        """Count the records that have a taxon, which each has under just one of its names."""
        return sum(self.label_uses[taxon_key(name)] for name in names)

    def summary(self) -> str:
        kinds = Counter(entry.kind for entry in self.entries)
        parts = [counted(count, kind) for kind, count in kinds.items()]
        if files := sum(1 for _ in self.attachments()):
            parts.append(counted(files, "attached file"))
        listed = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
        return f"This deposit holds {listed}. Its records have {len(self.manifest.taxa):,} taxa."


def attachments_in(manifest: Manifest) -> Iterator[tuple[str | None, FrozenFile]]:
    """Yield each attached file with the name of its record, or with None for the collection."""
    yield from ((None, file) for file in manifest.files)
    for member in manifest.members:
        yield from ((member.name, file) for file in member.files)
