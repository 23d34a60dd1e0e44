"""Newick that parses, but does not mean what it seems to."""

import re
from collections import Counter
from collections.abc import Callable, Container
from itertools import count, pairwise
from statistics import median

from ...phylo.graphs.annotations import NUMBER, VERTEX_ID, inner_label, unparsed_weight
from ...phylo.graphs.graph import Graph
from ...phylo.graphs.trees import KnownTree
from ..text.scanner import COMMENT, QUOTED, WORD_START
from .mentions import Mention

Warn = Callable[[str], None]

SUPPORT_FIRST = (
    "of two numbers such as :95:0.004, the first was read as the length and the second as the "
    "support, though they look the other way round; --support-first swaps them"
)

_FRACTION = r"\d++(?:[eE][-+]?\d++)?"
_ASIDE = re.compile(rf"{COMMENT}|{WORD_START}{QUOTED}")
_SOME_COMMA = re.compile(rf"[:\])] *+-?\d++,{_FRACTION}(?! *+(?:[.\w]|:(?!:)))")
_COMMA_LENGTH = re.compile(rf":[ \0]*+(?P<whole>-?\d++)(,)({_FRACTION})(?=[\s\0]*+(?:[,)]|::|\Z))")
_COMMA_SUPPORT = re.compile(r"[)/]\d++(,)\d++(?=[\s\0]*+(?:[:/)]|\Z))")
_LEAF_WITHOUT_LENGTH = re.compile(r"[(,][^(),:]++[,)]")
_UNARY = re.compile(r"\([^(),]*+\)|\)[^(),]*+\)[^(),]*+\Z")
_SEGMENT_LENGTH = re.compile(rf"\[ *({NUMBER}) *\]")
_INTROGRESSION = re.compile(r"[&,](?:phi|tau-parent) ?=")


def with_decimal_points(text: str, warn: Warn, declared: Container[str] = ()) -> str:
    """Whether in `a:0,012` the `012` is a fraction or a leaf. `declared` are a file's own taxa."""
    if (":" not in text and ")0," not in text) or not _SOME_COMMA.search(text):
        return text
    bare = _ASIDE.sub(lambda match: ("\0" if match[0][0] == "[" else "q") * len(match[0]), text)
    lengths, supports = list(_COMMA_LENGTH.finditer(bare)), _COMMA_SUPPORT.finditer(bare)
    commas = [match.start(2) for match in lengths] + [match.start(1) for match in supports]
    if lengths and _are_fractions(bare, _pointed(bare, commas), lengths, declared):
        warn("its lengths have decimal commas, and were read so; a leaf of digits needs quotes")
        text, bare = _pointed(text, commas), _pointed(bare, commas)
    doubtful = re.search(r"[:)]-?0,(\d++)\s*+[,)]", bare)
    if doubtful and doubtful[1] not in declared and re.search(r"[(,]\s*+[^\W\d]", bare):
        warn(f"in 0,{doubtful[1]} the digits after the comma were read as a leaf, not a fraction")
    return text


def _are_fractions(
    bare: str, mended: str, lengths: list[re.Match[str]], declared: Container[str]
) -> bool:
    digits = [match[3] for match in lengths]
    if len(set(digits)) == len(digits) and all(own in declared for own in digits):
        leaves = re.findall(r"[(,]\s*+(\w++)", bare)
        if len(set(leaves)) == len(leaves):
            return False
    if sum(match["whole"] == "0" for match in lengths) > 1:
        return True
    if re.search(r":[ \0]*+-?\d*+\.", bare) or len(_UNARY.findall(mended)) > len(
        _UNARY.findall(bare)
    ):
        return False
    return any(re.match(r"0\d", own) for own in digits) or not _LEAF_WITHOUT_LENGTH.search(mended)


def _pointed(text: str, commas: list[int]) -> str:
    ends = [-1, *sorted(commas), len(text)]
    return ".".join(text[start + 1 : stop] for start, stop in pairwise(ends))


class SegmentLengths:
    """The numbers that ms and its imitators write before their trees, as in `[990](…);`."""

    def __init__(self) -> None:
        self._count = 0
        self._first = ""
        self._are_equal = self._are_serial = True

    def add(self, note: str) -> None:
        found = _SEGMENT_LENGTH.search(note)
        if not found or unparsed_weight(note) is not None:
            return
        self._first = self._first or found[1]
        step = float(found[1]) - float(self._first)
        self._are_equal &= step == 0
        self._are_serial &= step == self._count and float(self._first) in (0, 1)
        self._count += 1

    def warn(self, warn: Warn) -> None:
        """Equal numbers would be equal weights, and 1, 2, 3, … only count the trees."""
        if not (self._are_equal or self._are_serial):
            warn(
                f"its trees follow numbers such as [{self._first}], which in the output of ms are "
                "the lengths of segments. They are kept as comments, so every tree counts the same "
                f"in a summary. To count a tree by its length, write [&W {self._first}] instead"
            )


def tag_introgressions(mentions: list[Mention]) -> None:
    """BPP names a hybrid twice, with `[&phi=…]` and without a tag."""
    named = {m.label for m in mentions if _INTROGRESSION.search(m.vertex.get("comment", ""))}
    if not named - {""}:
        return
    uses, given = Counter(m.label for m in mentions if not m.tag), {m.tag for m in mentions}
    fresh = (tag for number in count(1) if (tag := f"#H{number}") not in given)
    tags = {label: next(fresh) for label in uses if label and label in named and uses[label] > 1}
    for at, mention in enumerate(mentions):
        if mention.label in tags and not mention.tag:
            mentions[at] = mention._replace(tag=tags[mention.label])
            if phi := re.search(rf"[&,]phi ?= ?({NUMBER})", mention.vertex.get("comment", "")):
                mention.arc.setdefault("gamma", phi[1])


def sampled_ancestors(graph: Graph) -> list[int]:
    """Named vertices with one parent and one child, which is how fossils are written."""
    if isinstance(graph, KnownTree) or not any(map(graph.labels.__getitem__, graph.tails)):
        return []
    children = Counter(graph.tails)
    if not (single := [v for v, number in children.items() if number == 1 and graph.labels[v]]):
        return []
    parents, child = Counter(graph.heads), dict(zip(graph.tails, graph.heads, strict=True))

    def is_taxon(label: str, below: str) -> bool:
        is_genus = below.startswith((f"{label}_", f"{label} "))
        return not (is_genus or inner_label(label).support or VERTEX_ID.fullmatch(label))

    labels = graph.labels
    return [v for v in single if parents[v] == 1 and is_taxon(labels[v], labels[child[v]])]


def warn_of_doubts(graph: Graph, warn: Warn) -> None:
    """For a record that needed the careful parser."""
    leaves = set(graph.leaves())
    if any("mark" in graph.of_vertex(leaf) for leaf in leaves if "mark" in graph.vertex_data):
        warn("marks such as {x} or #0.1 are no part of a leaf's name, unless that is in quotes")
    # Sequencing lanes are named as in 12673_5#1.
    if any(re.search(r"[^#](?<!\d_\d)[#$]\d$", graph.labels[leaf]) for leaf in leaves):
        warn("a leaf such as a#1 keeps #1 in its name; as a mark of PAML's, write it a #1")
    if "support" not in graph.arc_data or "gamma" in graph.arc_data:
        return
    first: list[float] = []
    second: list[float] = []
    tips: list[float] = []
    for arc, head in enumerate(graph.heads):
        data = graph.of_arc(arc)
        values = [data.get(name, "") for name in ("length", "support")]
        numbers = [float(value) for value in values if re.fullmatch(NUMBER, value)]
        if len(numbers) == 2:
            first.append(numbers[0])
            second.append(numbers[1])
        elif numbers and head in leaves:
            tips += numbers
    if not first or max(first) > 100:
        return
    one, other = median(first), median(second)
    if one > 2 * max(other, median(tips or [0])) and (other < 0.5 or one >= 50):
        warn(SUPPORT_FIRST)
