"""What programs say in labels and comments: supports, a tree's weight, and whether it is rooted."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from .graph import Graph

NUMBER = r"[-+]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]{1,4})?"
SUPPORT = re.compile(rf"{NUMBER}(?:/{NUMBER})*")

# As in 95, 95/100, 70/NA, /100, 95%|1.0 and *.
_SEPARATOR = r"[/|_,; ]"
_PART = rf"(?:{NUMBER}%?|NA|nan|-|\*+|)"
_PARTS = rf"(?=[^\d*]*[\d*]){_PART}(?:{_SEPARATOR}{_PART})*"
_LABELS = (
    re.compile(rf"(?P<support>{_PARTS}|[^=]*\w=.*)(?P<name>)"),  # ASTRAL's are [q1=0.4;q2=0.3]
    re.compile(rf"(?P<support>{NUMBER}(?:/{_PART})*)[:/](?P<name>.+)"),  # GTDB's 100:g__Name
    re.compile(rf"(?P<name>[^/]+)/(?P<support>{_PARTS})"),  # IQ-TREE's Node3/95
)
# Where a comment holds several, the first of these is the support.
_KEYS = "posterior|prob|pp1|B|support|bootstrap|ufboot|confidence|bs|pp|label|q1|gcf"
_KEYED = [
    re.compile(rf"""(?i)(?:^|[&,:;\[ ]){key} ?= ?["']?(\d++,\d++(?=[,\]])|{SUPPORT.pattern})""")
    for key in _KEYS.split("|")
]
_BRACKETED = re.compile(rf"\[({SUPPORT.pattern})\]")
_SUPPORT_NAME = (
    r"(?:(?:(?:node|edge|branch)\.)?[\w:]{0,30}?"
    r"(?:boot|support|posterior|confidence|alrt|abayes|jack|bremer|decay)[\w.]*+"
    rf"|{_KEYS}|[gs][cd]f\w*|pp\d|q[\dcdi]|ica?|tbe|fbp|freq\w*|prob[\w()+-]*"
    r"|[gs]n|[gs]cf(?:_n)?/[\w/]+|f[123]|en)"
)
_SUPPORT_ATTRIBUTE = re.compile(_SUPPORT_NAME, re.IGNORECASE)
_SUPPORT_COMMENT = re.compile(rf"(?i)\[[\d./ ]+%?\]|[&,:;\[ ]{_SUPPORT_NAME} ?=")
# As BEAST's rate and length_median, and MrBayes's IgrBrlens_mean.
_BRANCH_MEASURE = re.compile(r"(?i) ?(?:(?:[\w.]*[._])?(?:length|rate)|\w*brlens?)(?:[_{][^=]*)?=")
_NHX_B = re.compile(rf"(?<=:B=){NUMBER}(?=[:\]])")
_GENERAX = re.compile(r":D=[YN]:H=[YN][^:]*:B=")

VERTEX_ID = re.compile(r"(?i)(?:node|inner|[niv])_?\d+")  # these name no clade
_WEIGHT = re.compile(r"\[&[Ww] *([^\]]*?) *\]")
_PHYLIP_WEIGHT = re.compile(r"\[(0\.\d+|1\.0+)\]\Z")
_ROOTING = re.compile(r"\[&([RrUu])\]")
_WEIGHT_WINDOW = 100  # characters at the end of a tree, in which PHYLIP's weight is sought


class InnerLabel(NamedTuple):
    """A support is of the arc above its vertex, and a name is of the vertex or its clade."""

    support: str
    name: str


def inner_label(label: str) -> InnerLabel:
    """Divide the label of an inner vertex into a support and a name. Either may be empty."""
    for form in _LABELS:
        if match := form.fullmatch(label):
            return InnerLabel(match["support"], match["name"])
    return InnerLabel("", label)


def with_label_support(label: str, support: str) -> str | None:
    """Put another support into a label. Return None if the label has no room for one."""
    old_support, name = inner_label(label)
    if not name:
        return support
    candidates = [f"{name}/{support}"]
    if old_support and label.startswith(old_support):
        candidates.insert(0, support + label.removeprefix(old_support))
    for candidate in candidates:
        if inner_label(candidate) == (support, name):  # it reads back as it was meant
            return candidate
    return None


def is_support_entry(entry: str) -> bool:
    """Whether an entry of a comment, such as `B=90`, or a whole comment rates the arc."""
    if entry.startswith("["):
        return bool(_SUPPORT_COMMENT.search(entry))
    key, equals, _ = entry.partition("=")
    return bool(equals and _SUPPORT_ATTRIBUTE.fullmatch(key.strip()))


def is_branch_measure(entry: str) -> bool:
    """Whether an entry of a comment gives the rate or the length of the arc."""
    return bool(_BRANCH_MEASURE.match(entry))


def b_is_length(graph: Graph) -> bool:
    """Whether NHX's `B=` repeats each arc's length, as GeneRax writes it, and so is no support."""
    vertex_comments = graph.vertex_data.get("comment", [])
    arc_comments = graph.arc_data.get("comment", [])
    if not any(":B=" in comment for comment in (*vertex_comments, *arc_comments)):
        return False
    tips = set(graph.leaves())
    # Without lengths there is nothing to compare, but GeneRax's other keys give it away.
    if vertex_comments and any(_GENERAX.search(vertex_comments[tip]) for tip in tips):
        return True
    stated = repeated = 0
    lengths = graph.arc_data.get("length", [])
    for head, comment, length in zip(graph.heads, arc_comments, lengths, strict=False):
        if value := _NHX_B.search(comment):
            stated += 1
            # On an inner arc, a true support of 0 or 1 may well equal the length.
            is_telling = head in tips or float(value[0]) not in (0, 1)
            if is_telling and _agree(value[0], length):
                repeated += 1
    return 2 * repeated > stated


def with_b_as_length(comment: str, length: str) -> str:
    """Bring a `B=` that repeats the length up to date."""
    return _NHX_B.sub(lambda value: value[0] if _agree(value[0], length) else length, comment)


def without_b(attributes: Mapping[str, str]) -> dict[str, str]:
    """The attributes of a vertex or an arc, without a `B=` that is no support."""
    return {name: _NHX_B.sub("", text) for name, text in attributes.items()}


def _agree(number: str, length: str) -> bool:
    if not re.fullmatch(NUMBER, length):
        return False
    return math.isclose(float(number), float(length), rel_tol=1e-5)


def is_support(attribute: str, text: str) -> bool:
    """Whether this attribute of a vertex rates the arc above it."""
    if attribute == "comment":
        return bool(_SUPPORT_COMMENT.search(text))
    return bool(_SUPPORT_ATTRIBUTE.fullmatch(attribute))


def supports(label: str, vertex: Mapping[str, str], arc: Mapping[str, str]) -> list[float]:
    """Find the supports of the arc into an inner vertex, wherever the file put them.

    A part that is left out, as in 70/NA, is NaN.
    """
    texts = [arc.get("support", ""), inner_label(label).support]
    texts += [text for name, text in (*arc.items(), *vertex.items()) if is_support(name, text)]
    texts += [text for text in (*arc.values(), *vertex.values()) if "[" in text]
    for text in texts:
        if text and (values := _support_values(text)):
            return values
    return []


def _support_values(text: str) -> list[float]:
    if not re.fullmatch(_PARTS, text):
        text = _support_in_comment(text)
    parts = [part.removesuffix("%") for part in re.split(_SEPARATOR, text)]
    values = [float(part) if re.fullmatch(NUMBER, part) else math.nan for part in parts]
    return [] if all(map(math.isnan, values)) else values


def _support_in_comment(comment: str) -> str:
    for pattern in (_BRACKETED, *_KEYED):
        if match := pattern.search(comment):
            return match[1].replace(",", ".")  # some programs write a decimal comma
    return ""


def weight_text(graph: Graph) -> str | None:
    """Find the weight as written: `[&W 1/2]` before a NEXUS tree, or PHYLIP's `[0.5000]` after."""
    if stated := _WEIGHT.search(graph.data.get("note", "")):
        return stated[1]
    _, weight = _trailing_weight(graph)
    return weight


def _trailing_weight(graph: Graph) -> tuple[str, str | None]:
    """Return the name of the root's attribute that ends with PHYLIP's weight, and that weight.

    If other vertices have a bracketed number too, the root's is a support and no weight.
    """
    for name in "comment", "stem":
        text = graph.vertex_data.get(name, [""])[0]
        match = _PHYLIP_WEIGHT.search(text)
        if match and 0 not in graph.heads:
            others = *graph.vertex_data.get("comment", ())[1:], *graph.arc_data.get("comment", ())
            if not any(map(_BRACKETED.fullmatch, others)):
                return name, match[1]
    return "", None


def with_stated_weight(graph: Graph) -> Graph:
    """PHYLIP's weight becomes `[&W …]`, which does not depend on a vertex staying the root."""
    name, weight = _trailing_weight(graph)
    note = graph.data.get("note", "")
    if not weight or _WEIGHT.search(note):
        return graph
    first, *others = graph.vertex_data[name]
    columns = graph.vertex_data | {name: [_PHYLIP_WEIGHT.sub("", first), *others]}
    return replace(graph, vertex_data=columns, data=graph.data | {"note": f"{note}[&W {weight}]"})


def tree_weight(graph: Graph) -> float | None:
    """Return the tree's weight, or None if the file gives no number of 0 or more."""
    return _weight_value(weight_text(graph) or "")


def unparsed_weight(note: str, newick: str = "") -> float | None:
    """The weight of a tree that has not been parsed, from the comments before and after it."""
    if stated := _WEIGHT.search(note):
        return _weight_value(stated[1])
    trailing = _PHYLIP_WEIGHT.search(newick[-_WEIGHT_WINDOW:])
    if trailing and len(_BRACKETED.findall(newick)) == 1:
        return _weight_value(trailing[1])
    return None


def _weight_value(written: str) -> float | None:
    text = written.replace(",", ".").replace(" ", "")
    if not re.fullmatch(rf"{NUMBER}(?:/{NUMBER})?", text):
        return None
    numerator, _, denominator = text.partition("/")
    divisor = float(denominator or 1)
    if not divisor:
        return None
    weight = float(numerator) / divisor
    return weight if 0 <= weight < math.inf else None


def stated_rooting(graph: Graph) -> bool | None:
    """Return True for `[&R]`, False for `[&U]`, and None for a graph without a mark."""
    stated = _ROOTING.search(graph.data.get("note", ""))
    return stated[1] in "Rr" if stated else None


def is_unrooted(graph: Graph) -> bool:
    """Whether the graph is marked `[&U]`, or has no mark and one root with over two children."""
    stated = stated_rooting(graph)
    if stated is not None:
        return not stated
    # Newick numbers a tree from the root down, which is quicker to see than to seek the roots.
    is_newick_tree = graph.heads == list(range(1, len(graph.labels)))
    roots = {0} if is_newick_tree else set(graph.tails).difference(graph.heads)
    if len(roots) != 1:
        return False
    top = roots.pop()
    child_count = graph.tails.count(top)
    if child_count == 1:  # a stem, so look at the first vertex that branches
        arcs_out = graph.arcs_out()
        while len(arcs_out[top]) == 1:
            top = graph.heads[arcs_out[top][0]]
        child_count = len(arcs_out[top])
    return child_count > 2


def with_rooting(graph: Graph, *, rooted: bool) -> Graph:
    """Mark the graph as rooted or unrooted, if its shape or its old mark would say otherwise."""
    if is_unrooted(graph) != rooted:
        return graph
    mark = "[&R]" if rooted else "[&U]"
    note = mark + _ROOTING.sub("", graph.data.get("note", ""))
    return replace(graph, data=graph.data | {"note": note})
