"""Newick that parses, but does not mean what it seems to."""

import re
from collections import Counter
from collections.abc import Callable, Container
from itertools import pairwise
from statistics import median

from ...phylo.graphs.annotations import NUMBER, VERTEX_ID, inner_label, unparsed_weight
from ...phylo.graphs.graph import Graph
from ...phylo.graphs.trees import KnownTree
from ..text.scanner import COMMENT, QUOTED, WORD_START
from .mentions import Mention, unused_tags

Warn = Callable[[str], None]

SUPPORT_FIRST = (
    "where a branch has two numbers, as in :95:0.004, the first was read as the length and the "
    "second as the support, but they look the other way round. To swap them, use --support-first"
)

_SEGMENT_LENGTH = re.compile(rf"\[ *({NUMBER}) *\]")
# BPP's comments on a hybrid. Phi is the share of its genome that comes by one branch.
_INTROGRESSION = re.compile(r"[&,](?:phi|tau-parent) ?=")
_PHI = re.compile(rf"[&,]phi ?= ?({NUMBER})")
# A label that ends in #1 or $1, but is not named like a sequencing lane, as in 12673_5#1.
PERHAPS_PAML_MARK = re.compile(r"[^#](?<!\d_\d)[#$]\d$")

_FRACTION = r"\d++(?:[eE][-+]?\d++)?"
_COMMENT_OR_QUOTED = re.compile(rf"{COMMENT}|{WORD_START}{QUOTED}")
# A quick first test: digits on both sides of a comma, where a length or a support would stand.
_COMMA_AMONG_DIGITS = re.compile(rf"[:\])] *+-?\d++,{_FRACTION}(?! *+(?:[.\w]|:(?!:)))")

# The patterns below are for masked text, in which comments are NULs and quoted labels are q's.
_COMMA_LENGTH = re.compile(
    rf":[ \0]*+(?P<whole>-?\d++)(?P<comma>,)(?P<fraction>{_FRACTION})"
    r"(?=[\s\0]*+(?:[,)]|::|\Z))"  # the length must end here
)
_COMMA_SUPPORT = re.compile(r"[)/]\d++(?P<comma>,)\d++(?=[\s\0]*+(?:[:/)]|\Z))")
_POINT_LENGTH = re.compile(r":[ \0]*+-?\d*+\.")
_LEAF = re.compile(r"[(,]\s*+(\w++)")
_LEAF_STARTING_WITH_LETTER = re.compile(r"[(,]\s*+[^\W\d]")
_LEAF_WITHOUT_LENGTH = re.compile(r"[(,][^(),:]++[,)]")
_DIGITS_AFTER_ZERO = re.compile(r"[:)]-?0,(\d++)\s*+[,)]")
# Parentheses around a single leaf, or a root with a single child.
_ONLY_CHILD = re.compile(r"\([^(),]*+\)|\)[^(),]*+\)[^(),]*+\Z")


def with_decimal_points(text: str, warn: Warn, declared: Container[str] = ()) -> str:
    """Replace decimal commas by points. If there are none, the very same object is returned.

    A length such as `a:0,012` still parses, with `012` as a further leaf, so the commas must be
    judged beforehand. `declared` are the taxa that the file itself lists, which may be numbers.
    """
    if (":" not in text and ")0," not in text) or not _COMMA_AMONG_DIGITS.search(text):
        return text
    masked = _COMMENT_OR_QUOTED.sub(_mask, text)
    lengths = list(_COMMA_LENGTH.finditer(masked))
    commas = [number.start("comma") for number in (*lengths, *_COMMA_SUPPORT.finditer(masked))]
    if lengths and _are_fractions(masked, _with_points_at(masked, commas), lengths, declared):
        warn(
            "the branch lengths have decimal commas, as in 0,012, and were read as fractions. If "
            "the digits after such a comma are the name of a tip, put that name in quotes"
        )
        text = _with_points_at(text, commas)
        masked = _with_points_at(masked, commas)
    doubtful = _DIGITS_AFTER_ZERO.search(masked)
    if doubtful and doubtful[1] not in declared and _LEAF_STARTING_WITH_LETTER.search(masked):
        warn(
            f"in 0,{doubtful[1]} the digits after the comma were read as the name of a tip. If a "
            "fraction was meant, write it with a decimal point"
        )
    return text


def _mask(comment_or_quoted: re.Match[str]) -> str:
    """Hide a comment or a quoted label, but keep its length, so that offsets stay valid."""
    text = comment_or_quoted[0]
    filler = "\0" if text.startswith("[") else "q"
    return filler * len(text)


def _are_fractions(
    masked: str, mended: str, lengths: list[re.Match[str]], declared: Container[str]
) -> bool:
    """Judge whether the digits after the commas in `lengths` are fractions, and not leaves."""
    fractions = [length["fraction"] for length in lengths]
    could_be_taxa = _are_distinct(fractions) and all(digits in declared for digits in fractions)
    if could_be_taxa and _are_distinct(_LEAF.findall(masked)):
        return False
    if sum(length["whole"] == "0" for length in lengths) > 1:
        return True
    if _POINT_LENGTH.search(masked):
        return False
    if len(_ONLY_CHILD.findall(mended)) > len(_ONLY_CHILD.findall(masked)):
        return False
    has_leading_zero = any(re.match(r"0\d", digits) for digits in fractions)
    return has_leading_zero or not _LEAF_WITHOUT_LENGTH.search(mended)


def _are_distinct(words: list[str]) -> bool:
    return len(set(words)) == len(words)


def _with_points_at(text: str, commas: list[int]) -> str:
    ends = [-1, *sorted(commas), len(text)]
    return ".".join(text[start + 1 : stop] for start, stop in pairwise(ends))


class SegmentLengths:
    """The numbers that ms and its imitators write before their trees, as in `[990](…);`."""

    def __init__(self) -> None:
        self._count = 0
        self._first = ""
        self._are_equal = True
        self._are_serial = True

    def add(self, note: str) -> None:
        length = note and _SEGMENT_LENGTH.search(note)
        if not length or unparsed_weight(note) is not None:
            return
        self._first = self._first or length[1]
        step = float(length[1]) - float(self._first)
        self._are_equal &= step == 0
        self._are_serial &= step == self._count and float(self._first) in (0, 1)
        self._count += 1

    def warn(self, warn: Warn) -> None:
        """Warn, unless the numbers are equal, or are 1, 2, 3, … and so only count the trees."""
        if not (self._are_equal or self._are_serial):
            warn(
                f"the trees follow numbers such as [{self._first}], which in the output of ms are "
                "the lengths of segments. They are kept as comments, so every tree counts the same "
                f"in a summary. To weight a tree by its segment, write [&W {self._first}] instead"
            )


def has_introgression(text: str) -> bool:
    is_likely = "phi" in text or "tau-parent" in text  # which is much quicker than the pattern
    return is_likely and bool(_INTROGRESSION.search(text))


def tag_introgressions(mentions: list[Mention]) -> None:
    """Give tags to the hybrids of BPP, which only names a hybrid twice, with `[&phi=…]`."""
    introgressed = {
        mention.label
        for mention in mentions
        if mention.label and _INTROGRESSION.search(mention.vertex.get("comment", ""))
    }
    if not introgressed:
        return
    uses = Counter(mention.label for mention in mentions if not mention.tag)
    new_tags = unused_tags({mention.tag for mention in mentions})
    tags = {label: next(new_tags) for label in uses if label in introgressed and uses[label] > 1}
    for index, mention in enumerate(mentions):
        if mention.label in tags and not mention.tag:
            mentions[index] = mention._replace(tag=tags[mention.label])
            if phi := _PHI.search(mention.vertex.get("comment", "")):
                mention.arc.setdefault("gamma", phi[1])


def sampled_ancestors(graph: Graph) -> list[int]:
    """List the named vertices with one parent and one child, which is how fossils are written."""
    if isinstance(graph, KnownTree):  # which has no vertex with a single child
        return []
    labels = graph.labels
    if not any(map(labels.__getitem__, graph.tails)):
        return []
    child_counts = Counter(graph.tails)
    candidates = [vertex for vertex, count in child_counts.items() if count == 1 and labels[vertex]]
    if not candidates:
        return []
    parent_counts = Counter(graph.heads)
    child_of = dict(zip(graph.tails, graph.heads, strict=True))
    return [
        vertex
        for vertex in candidates
        if parent_counts[vertex] == 1 and _names_a_taxon(labels[vertex], labels[child_of[vertex]])
    ]


def _names_a_taxon(label: str, child_label: str) -> bool:
    is_genus_of_child = child_label.startswith((f"{label}_", f"{label} "))
    return not (is_genus_of_child or inner_label(label).support or VERTEX_ID.fullmatch(label))


def warn_of_doubts(graph: Graph, warn: Warn) -> None:
    """Warn of marks and numbers that may have been misread. A plain tree cannot have any."""
    leaves = set(graph.leaves())
    if "mark" in graph.vertex_data and any("mark" in graph.of_vertex(leaf) for leaf in leaves):
        warn(
            "marks such as {x} or #0.1 were not taken as part of a tip's name. If they belong to "
            "the name, put the whole name in quotes"
        )
    if any(PERHAPS_PAML_MARK.search(graph.labels[leaf]) for leaf in leaves):
        warn(
            "a tip such as a#1 keeps #1 in its name. If #1 is a branch mark for PAML, put a space "
            "before it, as in a #1"
        )
    has_two_numbers = "support" in graph.arc_data and "gamma" not in graph.arc_data
    if has_two_numbers and _supports_seem_first(graph, leaves):
        warn(SUPPORT_FIRST)


def _supports_seem_first(graph: Graph, leaves: set[int]) -> bool:
    """Judge whether the first of two numbers on an arc looks like a support, not a length."""
    firsts: list[float] = []
    seconds: list[float] = []
    leaf_lengths: list[float] = []
    for arc, head in enumerate(graph.heads):
        data = graph.of_arc(arc)
        values = [data.get(name, "") for name in ("length", "support")]
        numbers = [float(value) for value in values if re.fullmatch(NUMBER, value)]
        if len(numbers) == 2:
            firsts.append(numbers[0])
            seconds.append(numbers[1])
        elif numbers and head in leaves:
            leaf_lengths += numbers
    if not firsts or max(firsts) > 100:  # no support is above 100
        return False
    typical_first = median(firsts)
    typical_second = median(seconds)
    first_is_too_long = typical_first > 2 * max(typical_second, median(leaf_lengths or [0]))
    return first_is_too_long and (typical_second < 0.5 or typical_first >= 50)
