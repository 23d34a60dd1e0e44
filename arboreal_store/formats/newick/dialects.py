"""Newick that parses, but does not mean what it seems to."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import count, pairwise
from statistics import median

from ...phylo.annotations import NUMBER, inner_label
from ...phylo.graph import Graph
from ..text.scanner import COMMENT, QUOTED, WORD_START
from .mentions import Mention

Warn = Callable[[str], None]

SUPPORT_FIRST = (
    "of two numbers such as :95:0.004, the first was read as the length and the second as the "
    "support, though they look the other way round; --support-first swaps them"
)

_FRACTION = r"\d++(?:[eE][-+]?\d++)?"
_ASIDE = re.compile(rf"{COMMENT}|{WORD_START}{QUOTED}")
_SOME_COMMA = re.compile(rf"[:\]] *+-?\d++,{_FRACTION}(?! *+[:.\w])")
_COMMA_LENGTH = re.compile(rf":[ \0]*+-?\d++(,){_FRACTION}(?=[\s\0]*+(?:[,)]|\Z))")
_COMMA_SUPPORT = re.compile(r"[)/]\d++(,)\d++(?=[\s\0]*+(?:[:/)]|\Z))")
_LEAF_WITHOUT_LENGTH = re.compile(r"[(,][^(),:]++[,)]")
_INTROGRESSION = re.compile(r"[&,](?:phi|tau-parent) ?=")


def with_decimal_points(text: str, warn: Warn) -> str:
    """`a:0,012` is a length where the leaf `012` would be the only kind to lack one."""
    if not _SOME_COMMA.search(text):
        return text
    bare = _ASIDE.sub(lambda match: ("\0" if match[0][0] == "[" else "q") * len(match[0]), text)
    lengths = list(_COMMA_LENGTH.finditer(bare))
    if not lengths or re.search(r":[ \0]*+-?\d*+\.", bare):
        return text
    commas = [match.start(1) for match in (*lengths, *_COMMA_SUPPORT.finditer(bare))]
    mended = _pointed(bare, commas)
    leading_zero = any(re.search(r",0\d", match[0]) for match in lengths)
    unary = re.compile(r"\([^(),]*+\)|\)[^(),]*+\)[^(),]*+\Z")
    if not leading_zero and (
        _LEAF_WITHOUT_LENGTH.search(mended)
        or (len(lengths) == 1 and len(unary.findall(mended)) > len(unary.findall(bare)))
    ):
        return text
    warn("its lengths have decimal commas, and were read so; a leaf named by digits needs quotes")
    return _pointed(text, commas)


def _pointed(text: str, commas: list[int]) -> str:
    ends = [-1, *sorted(commas), len(text)]
    return ".".join(text[start + 1 : stop] for start, stop in pairwise(ends))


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
    children = Counter(graph.tails)
    if not (single := [v for v, number in children.items() if number == 1 and graph.labels[v]]):
        return []
    parents = Counter(graph.heads)
    return [v for v in single if parents[v] == 1 and not inner_label(graph.labels[v]).support]


def warn_of_doubts(graph: Graph, warn: Warn) -> None:
    """For a record that needed the careful parser."""
    leaves = set(graph.leaves())
    if any(re.search(r"[^#][#$]\d$", graph.labels[leaf]) for leaf in leaves):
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
