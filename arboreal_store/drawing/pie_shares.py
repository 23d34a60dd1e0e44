"""The shares that a tree's annotations give each branch, as the slices of a pie."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from .. import notices
from ..errors import UsageError
from ..phylo.graphs.annotations import NUMBER, inner_label
from ..phylo.graphs.attributes import Attributes
from ..phylo.model.network import Network
from .colours import BLUE, GREY, INK, VERMILION, YELLOW, Key

PieName = Literal["quartets", "concordance"]
Shares = tuple[float, ...]  # which add up to 1
_Entries = Mapping[str, str]

SLICE_COLOURS = BLUE, VERMILION, YELLOW, GREY

_LABEL_ENTRY = re.compile(r"(\w+)=([^;,\]]*)")  # as in ASTRAL's [q1=0.4;q2=0.3;q3=0.3]
_ROUNDING = 0.02  # of the whole, since files may have only two decimals


def _quartet_shares(entries: _Entries) -> Shares | None:
    parts = [_number(entries.get(key, "")) for key in ("q1", "q2", "q3")]
    return _shares(parts) if abs(sum(parts) - 1) <= _ROUNDING else None


def _concordance_shares(entries: _Entries) -> Shares | None:
    """Read the counts of trees, or else IQ-TREE's percentages. A polytomy has no alternatives."""
    has_counts = "gCF_N" in entries
    ending = "_N" if has_counts else ""
    whole = _number(entries.get("gN", "")) if has_counts else 100
    parts = [_number(entries.get(key + ending, "0")) for key in ("gCF", "gDF1", "gDF2")]
    rest = whole - sum(parts)
    if whole > 0 and rest >= -_ROUNDING * whole:
        return _shares([*parts, max(rest, 0)])
    return None


def _number(text: str) -> float:
    return float(text) if re.fullmatch(NUMBER, text) else math.nan


def _shares(parts: list[float]) -> Shares | None:
    if not all(0 <= part < math.inf for part in parts):
        return None
    return tuple(part / sum(parts) for part in parts)


class PieKind(NamedTuple):
    what: str
    keys: tuple[str, ...]  # a branch has values if it has one of these
    read: Callable[[_Entries], Shares | None]
    title: str
    slices: tuple[str, ...]
    advice: str

    def legend(self) -> list[Key]:
        slices = zip(self.slices, SLICE_COLOURS, strict=False)
        return [Key(f"{self.title}:", INK), *(Key(text, colour, "o") for text, colour in slices)]


KINDS = {
    "quartets": PieKind(
        what="quartet shares",
        keys=("q1",),
        read=_quartet_shares,
        title="quartets",
        slices=("this branch (q1)", "first alternative (q2)", "second alternative (q3)"),
        advice="`arboreal consensus --method quartet` and `arboreal support REF --quartets -o FILE`"
        " write them, and so does ASTRAL with its full annotations",
    ),
    "concordance": PieKind(
        what="gene concordance counts",
        keys=("gCF_N", "gCF"),
        read=_concordance_shares,
        title="decisive trees",
        slices=("concordant", "first alternative", "second alternative", "other"),
        advice="`arboreal support REF -o FILE` writes them, and so does IQ-TREE in its file "
        ".cf.tree.nex",
    ),
}


def pies_of(networks: Sequence[Network], name: PieName | None) -> list[dict[int, Shares]]:
    """Give the shares of each network's branches, by the vertex at their lower end."""
    if name is None:
        return [{} for _ in networks]
    kind = KINDS[name]
    stated = [_stated_shares(network, kind) for network in networks]
    if not any(stated):
        raise UsageError(f"no branch has {kind.what} to draw as pies; {kind.advice}")
    return [_drawable(*pair, kind) for pair in zip(networks, stated, strict=True)]


def _stated_shares(network: Network, kind: PieKind) -> dict[int, Shares | None]:
    """Read every inner branch that has values. Those that make no pie are None."""
    graph = network._accepted
    attributes = Attributes(graph)
    annotations = attributes.annotations()
    stated = {}
    for written, vertex in attributes.vertices():
        in_label = _LABEL_ENTRY.findall(inner_label(graph.labels[written]).support)
        entries = dict(in_label) | annotations[vertex]
        if network.parents[vertex] and any(key in entries for key in kind.keys):
            stated[vertex] = kind.read(entries)
    return stated


def _drawable(
    network: Network, stated: dict[int, Shares | None], kind: PieKind
) -> dict[int, Shares]:
    """Keep one pie for each branch, and tell the user of the branches that get none."""
    pies = {vertex: shares for vertex, shares in stated.items() if shares}
    if unreadable := len(stated) - len(pies):
        notices.warn(
            f"on {unreadable:,} of {len(stated):,} branches, the {kind.what} are not numbers that "
            "add up, so those branches have no pie"
        )
    inner = set(range(len(network.taxa), len(network.children)))
    lacking = inner.difference(network.roots, network.hybrids, stated)
    below_root = network.children[-1]
    if len(below_root) == 2:
        # Without the root, these two arcs are one branch, which may even be that of a tip.
        first, second = below_root
        lacking -= {second} if lacking >= {first, second} else {first, second}
        if network.unrooted and first in pies:
            pies.pop(second, None)
    if lacking:
        notices.note(f"inner branches without {kind.what} ({len(lacking):,}) have no pie")
    return pies
