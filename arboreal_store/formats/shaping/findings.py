"""What shaping has shown, and the warnings that say so."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...phylo.metrics.comparing import ROOT_ADVICE
from ...phylo.taxa import spelled_set

SPLIT_OUTGROUP = "split_outgroup"
"""The tag of a record whose outgroup was no clade. Its value is the taxa that were used."""


class Place(NamedTuple):
    position: int  # of a record, from 1
    piece: int = 0  # from 1, where a family was split

    def name(self, whole: str) -> str:
        return f"{whole}/{self.piece}" if self.piece else whole


@dataclass
class Findings:
    seen: Counter[str] = field(default_factory=Counter)  # in how many records
    amounts: Counter[str] = field(default_factory=Counter)
    labels: dict[str, dict[str, None]] = field(default_factory=dict)  # that a warning names
    named: Counter[tuple[str, str]] = field(default_factory=Counter)  # an option's taxon, if met
    tags: dict[Place, dict[str, str]] = field(default_factory=dict)

    def note(self, what: str, labels: Iterable[str] = (), amount: int = 0) -> None:
        self.seen[what] += 1
        self.amounts[what] += amount
        self.labels.setdefault(what, {}).update(dict.fromkeys(labels))

    def absorb(self, other: "Findings") -> None:
        self.seen += other.seen
        self.amounts += other.amounts
        self.named.update(other.named)
        self.tags |= other.tags
        for what, labels in other.labels.items():
            self.labels.setdefault(what, {}).update(labels)

    def warnings(self) -> list[str]:
        seen = self.seen
        if seen["marked unrooted"]:
            seen["marked unrooted"] += seen.pop("unrooted", 0)
        for what, outweighed in _OUTWEIGHS:
            if seen[what]:
                del seen[outweighed]
        found = []
        for what, message in _WARNINGS.items():
            if seen[what]:
                among = seen["read" if what in _BEFORE_SPLITTING else "shaped"]
                share = "it" if among == 1 else f"{seen[what]:,} of {among:,}"
                labels = spelled_set(sorted(self.labels.get(what, ())))
                has, amount = "has" if seen[what] == 1 else "have", self.amounts[what]
                found.append(message.format(share=share, has=has, labels=labels, n=f"{amount:,}"))
        for option in dict.fromkeys(option for option, _ in self.named):
            if absent := [
                key[1] for key, met in self.named.items() if key[0] == option and not met
            ]:
                found.append(f"no record has {spelled_set(absent)} of {option}")
        return found


_OUTWEIGHS = (
    ("supported", "unsupported"),
    ("above one", "high threshold"),
    ("copies", "no copies"),
    ("mapped", "map in vain"),
)
_BEFORE_SPLITTING = {
    "unmatched": "--taxon-pattern finds no taxon in the labels {labels} of {share}, so they stay "
    "as they are",
    "unmapped": "--taxon-map has no taxon for the labels {labels} of {share}, so they stay as they "
    "are",
    "map in vain": "--taxon-map changed no label; without a header, its labels must come first and "
    "their taxa second",
    "merged": "in {share}, copies that form a clade became one leaf ({n} merged away)",
    "drop": "in {share}, the taxa {labels} have copies apart, and were dropped ({n} in all)",
    "first": "in {share}, the taxa {labels} have copies apart, and only the first was kept. "
    "The result depends on the order in which the copies are written, so --copies first does not "
    "suit samples of populations, where it can favour one topology",
    "split": "splitting {share} at duplications gave {n} trees",
    "crumbs": "splitting {share} also gave pieces of fewer than 3 taxa, which were dropped "
    "(leaves: {n})",
    "no table": "--unrelated-above and --tie are for a table of distances, and had no effect on "
    "{share}",
    "no copies": "--copies found no taxon twice",
    "ancestors": "{share} {has} the taxa {labels} at inner vertices, where they do not count; "
    "--ancestors-as-leaves makes them leaves",
    "no ancestors": "--ancestors-as-leaves found no taxon at an inner vertex in {share}",
    "no pairs": "--support-first found no arc with two numbers in {share}",
}
_WARNINGS = _BEFORE_SPLITTING | {
    "unrooted": "{share} {has} three or more children at the root, which usually means an unrooted "
    f"tree; triplets depend on the root, so {ROOT_ADVICE}",
    "marked unrooted": "the file gives {share} as unrooted; triplets depend on the root, so "
    + ROOT_ADVICE,
    "split outgroup": "in {share} the outgroup is not one clade, so only its first taxa were used; "
    f"after an ingest, `arboreal list --tag {SPLIT_OUTGROUP}` finds them",
    "unrooted reference": "the reference {labels} is unrooted, so its root as written was "
    "followed; root it first, with --outgroup or --midpoint",
    "tied": "in {share} several edges are equally close to the reference, and the same rule chose "
    "among them each time",
    "unguided": "{share} {has} fewer than 3 taxa of the reference, so there the root means nothing",
    "lost names": "the new root breaks up the clades {labels} in {share}, so those names are gone",
    "unplaced": "the new root turns round vertices in {share} with annotations that are no "
    "supports that we know; those stay with their vertices",
    "lost root": "the old root of {share} had two children, so rerooting removed that vertex and "
    "its annotations",
    "lost lengths": "--collapse-below removed weak edges with their lengths from {share} ({n} in "
    "all), as it does in unrooted trees; add a rooting option to keep the depths of the tips",
    "bad weight": "{share} {has} a weight such as {labels} that is no number from 0 up, and will "
    "count as 1",
    "unsupported": "--collapse-below found no support values",
    "low threshold": "--collapse-below is a fraction, but the supports of {share} run to 100; "
    "give it as they are, such as 70",
    "high threshold": "no support is above 1, so --collapse-below left only stars; if they are "
    "fractions, give it as they are, such as 0.7",
    "system": "a system has no supports or vertices, so the options for those did not apply to it",
}
