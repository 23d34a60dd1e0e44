"""What the reading options came across in the records, and the warnings that report it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...phylo.metrics.comparing import ROOT_ADVICE
from ...phylo.taxa import spelled_set

SPLIT_OUTGROUP = "split_outgroup"
"""The tag of a record whose outgroup was not a clade. Its value is the taxa that were used."""


class Place(NamedTuple):
    """Where a record comes from in its file."""

    position: int  # of the record, from 1
    piece: int = 0  # from 1 if `--copies split` cut a gene family into several trees

    def name(self, record_name: str) -> str:
        return f"{record_name}/{self.piece}" if self.piece else record_name


@dataclass
class Findings:
    """A tally over many records, so that each kind of finding gives only one warning.

    The kinds are the keys of `_WARNINGS` and `_CANCELLED_BY`.
    """

    records_read: int = 0
    networks_made: int = 0  # one record gives several if it is split
    occurrences: Counter[str] = field(default_factory=Counter)  # the records with each kind
    amounts: Counter[str] = field(default_factory=Counter)  # such as the tips that were dropped
    labels: dict[str, set[str]] = field(default_factory=dict)  # for the warning to name
    # By option and taxon: how often a taxon that the user named was met.
    matches: Counter[tuple[str, str]] = field(default_factory=Counter)
    tags: dict[Place, dict[str, str]] = field(default_factory=dict)

    def note(self, kind: str, labels: Iterable[str] = (), amount: int = 0) -> None:
        """Count one more record with this kind of finding."""
        self.occurrences[kind] += 1
        self.amounts[kind] += amount
        self.labels.setdefault(kind, set()).update(labels)

    def note_unrooted(self, children_of_root: int) -> None:
        self.note("looks unrooted" if children_of_root > 2 else "marked unrooted")

    def absorb(self, other: "Findings") -> None:
        """Add the findings from another share of the same file."""
        self.records_read += other.records_read
        self.networks_made += other.networks_made
        self.occurrences += other.occurrences
        self.amounts += other.amounts
        self.matches.update(other.matches)  # unlike +=, this keeps the counts of 0
        self.tags |= other.tags
        for kind, labels in other.labels.items():
            self.labels.setdefault(kind, set()).update(labels)

    def warnings(self) -> list[str]:
        counts = self.occurrences.copy()
        if counts["marked unrooted"]:
            counts["marked unrooted"] += counts.pop("looks unrooted", 0)
        for kind, contrary in _CANCELLED_BY.items():
            if counts[contrary]:
                del counts[kind]
        warnings = [self._warning(kind, counts[kind]) for kind in _WARNINGS if counts[kind]]
        return warnings + self._absent_taxa_warnings()

    def _warning(self, kind: str, count: int) -> str:
        total = self.records_read if kind in _BEFORE_SPLITTING else self.networks_made
        return _WARNINGS[kind].format(
            trees=_share(count, total, "tree"),
            records=_share(count, total, "record"),
            has="has" if count == 1 else "have",
            labels=spelled_set(sorted(self.labels.get(kind, ()))),
            amount=f"{self.amounts[kind]:,}",
        )

    def _absent_taxa_warnings(self) -> list[str]:
        absent: dict[str, list[str]] = {option: [] for option, _ in self.matches}
        for (option, taxon), count in self.matches.items():
            if not count:
                absent[option].append(taxon)
        return [
            f"no record has {spelled_set(taxa)} of {option}; check the spelling"
            for option, taxa in absent.items()
            if taxa
        ]


def _share(count: int, total: int, noun: str) -> str:
    return f"the {noun}" if total == 1 else f"{count:,} of {total:,} {noun}s"


_UNROOTED_ADVICE = (
    "`consensus` and `support` allow for that, but triplets depend on the root. For distances, "
    + ROOT_ADVICE
)
# These warnings speak of all records, so one record with the contrary finding cancels them.
_CANCELLED_BY = {
    "no supports": "supports",
    "high threshold": "support above 1",
    "no copies": "copies",
    "map changed nothing": "map changed a label",
}

# In a message, {trees} becomes "the tree" or "12 of 424 trees". {records} is the same, for a
# finding that can also concern a set of triplets or a table.
_BEFORE_SPLITTING = {
    "not in pattern": (
        "--taxon-pattern finds no taxon in the labels {labels} of {records}, so these labels "
        "were left unchanged"
    ),
    "not in map": (
        "--taxon-map has no taxon for the labels {labels} of {records}, so these labels were "
        "left unchanged"
    ),
    "map changed nothing": (
        "--taxon-map changed no label. Check the order of its columns: in a map without a "
        "header, the labels must come first and their taxa second"
    ),
    "copies merged": (
        "in {trees}, copies of a taxon that form a clade were merged into one tip "
        "(tips removed: {amount})"
    ),
    "copies dropped": (
        "in {trees}, the taxa {labels} have copies that do not form a clade. Each such taxon was "
        "dropped from that tree ({amount} in all)"
    ),
    "first copy kept": (
        "in {trees}, the taxa {labels} have copies that do not form a clade, and only the first "
        "copy was kept. The result depends on the order in which the copies are written, and can "
        "favour one topology, so do not use --copies first for samples of populations"
    ),
    "family split": "splitting {trees} at duplications gave single-copy trees ({amount} in all)",
    "small pieces": (
        "splitting {trees} also gave pieces of fewer than 3 taxa, which were dropped "
        "(tips: {amount})"
    ),
    "not a table": (
        "--unrelated-above and --tie had no effect on {records}, because they apply only to a "
        "table of distances"
    ),
    "no copies": "--copies had no effect, because no record has a taxon twice",
    "ancestors": (
        "{trees} {has} the taxa {labels} at inner nodes, where they do not count as taxa. To "
        "turn them into tips, use --ancestors-as-leaves"
    ),
    "no ancestors": (
        "--ancestors-as-leaves had no effect on {trees}, where no taxon is at an inner node"
    ),
    "nothing to swap": (
        "--support-first had no effect on {trees}, where no branch has two numbers as in :95:0.004"
    ),
}
_AFTER_SPLITTING = {
    "looks unrooted": (
        "{trees} {has} three or more children at the root, which usually means an unrooted tree. "
        + _UNROOTED_ADVICE
    ),
    "marked unrooted": ("the file gives {trees} as unrooted. " + _UNROOTED_ADVICE),
    "split outgroup": (
        "in {trees}, the outgroup is not one clade, so the root was placed with only the first "
        "taxa of the outgroup that do form one. After an ingest, "
        f"`arboreal list --tag {SPLIT_OUTGROUP}` lists the trees concerned"
    ),
    "unrooted reference": (
        "the reference {labels} is unrooted, so --root-like followed the root that it happens to "
        "be written with. Root the reference first, with --outgroup or --midpoint"
    ),
    "tied roots": (
        "in {trees}, several positions of the root are equally close to the reference. "
        "--root-like chose one by a fixed rule, which does not depend on how a tree is written"
    ),
    "too few shared taxa": (
        "{trees} {has} fewer than 3 taxa in common with the reference, so the root that "
        "--root-like chose there means nothing"
    ),
    "lost names": (
        "the new root breaks up the clades {labels} in {trees}, so the names of these clades "
        "were dropped"
    ),
    "unknown annotations": (
        "in {trees}, rerooting reversed branches next to annotations that are not recognised as "
        "support values. These annotations stay with their nodes, so check them if they describe "
        "branches"
    ),
    "lost root": (
        "in {trees}, the old root had two children, so rerooting removed that node and its "
        "annotations"
    ),
    "lost lengths": (
        "--collapse-below removed weak branches with their lengths from {trees} ({amount} in "
        "all), as it does in any unrooted tree. To keep the distances from the root to the tips, "
        "add --outgroup, --midpoint or --root-like"
    ),
    "lost short lengths": (
        "--collapse-shorter-than removed short branches with their lengths from {trees} ({amount} "
        "in all), as it does in any unrooted tree. To keep the distances from the root to the "
        "tips, add --outgroup, --midpoint or --root-like"
    ),
    "no lengths": "{trees} {has} no branch lengths, so --collapse-shorter-than had no effect there",
    "some lengths": (
        "{trees} {has} inner branches without a length ({amount} in all), which "
        "--collapse-shorter-than left as they are"
    ),
    "no branches": (
        "--collapse-shorter-than has no effect on a set of triplets or a table of distances, "
        "which has no branches"
    ),
    "bad weight": (
        "{trees} {has} a weight that is negative or not a number, such as {labels}. Such a "
        "weight will count as 1"
    ),
    "no supports": "--collapse-below found no support values, so no branch was collapsed",
    "low threshold": (
        "--collapse-below is a fraction, but the supports of {trees} run to 100. Give the "
        "threshold on the same scale, such as 70"
    ),
    "high threshold": (
        "no support is above 1, so --collapse-below collapsed every branch that has a support. "
        "If the supports are fractions, give the threshold on the same scale, such as 0.7"
    ),
    "system": (
        "--collapse-below, --ancestors-as-leaves and --support-first have no effect on a set of "
        "triplets or a table of distances, which has no supports or inner nodes"
    ),
}
_WARNINGS = _BEFORE_SPLITTING | _AFTER_SPLITTING
