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
    r"|[gs]n|[gs]cf/[\w/]+|f[123]|en)"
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


class InnerLabel(NamedTuple):
    """A support is of the arc above its vertex, and a name is of the vertex or its clade."""

    support: str
    name: str


def inner_label(label: str) -> InnerLabel:
    for form in _LABELS:
        if match := form.fullmatch(label):
            return InnerLabel(match["support"], match["name"])
    return InnerLabel("", label)


def with_label_support(label: str, support: str) -> str | None:
    """The label with this support in place of its own. None if the label has no room for one."""
    old, name = inner_label(label)
    if not name:
        return support
    candidates = [f"{name}/{support}"]
    if old and label.startswith(old):
        candidates.insert(0, support + label.removeprefix(old))
    return next((text for text in candidates if inner_label(text) == (support, name)), None)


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
    before = graph.vertex_data.get("comment", [])
    after = graph.arc_data.get("comment", [])
    if not any(":B=" in comment for comment in (*before, *after)):
        return False
    tips = set(graph.leaves())
    if before and any(_GENERAX.search(before[tip]) for tip in tips):  # which wrote no lengths
        return True
    stated = repeated = 0
    lengths = graph.arc_data.get("length", [])
    for head, comment, length in zip(graph.heads, after, lengths, strict=False):
        if value := _NHX_B.search(comment):
            stated += 1
            # On an inner arc, a true support of 0 or 1 may well equal the length.
            is_telling = head in tips or float(value[0]) not in (0, 1)
            repeated += is_telling and _agree(value[0], length)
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
    """The values of the arc into an inner vertex, wherever they stand. One left out is NaN."""
    texts = [arc.get("support", ""), inner_label(label).support]
    texts += [text for name, text in (*arc.items(), *vertex.items()) if is_support(name, text)]
    texts += [text for text in (*arc.values(), *vertex.values()) if "[" in text]
    return next(filter(None, map(_values, filter(None, texts))), [])


def _values(text: str) -> list[float]:
    if not re.fullmatch(_PARTS, text):
        found = _BRACKETED.search(text) or next(
            filter(None, (k.search(text) for k in _KEYED)), None
        )
        text = found[1].replace(",", ".") if found else ""
    parts = [part.removesuffix("%") for part in re.split(_SEPARATOR, text)]
    values = [float(part) if re.fullmatch(NUMBER, part) else math.nan for part in parts]
    return [] if all(map(math.isnan, values)) else values


def weight_text(graph: Graph) -> str | None:
    """NEXUS has `[&W 1/2]` before a tree, and PHYLIP `[0.5000]` after it."""
    if stated := _WEIGHT.search(graph.data.get("note", "")):
        return stated[1]
    return _trailing_weight(graph)[1]


def _trailing_weight(graph: Graph) -> tuple[str, str | None]:
    """The root's attribute that ends with it, and the number. Among others it is a support."""
    for name in "comment", "stem":
        text = graph.vertex_data.get(name, [""])[0]
        if (found := _PHYLIP_WEIGHT.search(text)) and 0 not in graph.heads:
            others = *graph.vertex_data.get("comment", ())[1:], *graph.arc_data.get("comment", ())
            if not any(map(_BRACKETED.fullmatch, others)):
                return name, found[1]
    return "", None


def with_stated_weight(graph: Graph) -> Graph:
    """PHYLIP's weight becomes `[&W …]`, which does not depend on a vertex staying the root."""
    name, weight = _trailing_weight(graph)
    if not weight or _WEIGHT.search(note := graph.data.get("note", "")):
        return graph
    first, *others = graph.vertex_data[name]
    columns = graph.vertex_data | {name: [_PHYLIP_WEIGHT.sub("", first), *others]}
    return replace(graph, vertex_data=columns, data=graph.data | {"note": f"{note}[&W {weight}]"})


def tree_weight(graph: Graph) -> float | None:
    """None where the file gives none, or one that is no number from 0 up."""
    return _weight_value(weight_text(graph) or "")


def unparsed_weight(note: str, newick: str = "") -> float | None:
    """The weight of a tree that has not been parsed, from the comments before and after it."""
    if stated := _WEIGHT.search(note):
        return _weight_value(stated[1])
    trailing = _PHYLIP_WEIGHT.search(newick[-100:])
    if trailing and len(_BRACKETED.findall(newick)) == 1:
        return _weight_value(trailing[1])
    return None


def _weight_value(written: str) -> float | None:
    text = written.replace(",", ".").replace(" ", "")
    if not re.fullmatch(rf"{NUMBER}(?:/{NUMBER})?", text):
        return None
    above, below = [*map(float, text.split("/")), 1.0][:2]
    return above / below if below and 0 <= above / below < math.inf else None


def stated_rooting(graph: Graph) -> bool | None:
    """True for `[&R]`, and False for `[&U]`."""
    stated = _ROOTING.search(graph.data.get("note", ""))
    return stated[1] in "Rr" if stated else None


def is_unrooted(graph: Graph) -> bool:
    """Marked so, or else with one root that has three or more children."""
    if (stated := stated_rooting(graph)) is not None:
        return not stated
    as_newick = graph.heads == list(range(1, len(graph.labels)))  # which is quick to see
    roots = {0} if as_newick else set(graph.tails).difference(graph.heads)
    if len(roots) != 1:
        return False
    if (children := graph.tails.count(top := roots.pop())) == 1:
        arcs_out = graph.arcs_out()
        while (children := len(arcs_out[top])) == 1:
            top = graph.heads[arcs_out[top][0]]
    return children > 2


def with_rooting(graph: Graph, *, rooted: bool) -> Graph:
    """With a mark, where its shape or its old mark would say otherwise."""
    if is_unrooted(graph) != rooted:
        return graph
    note = ("[&R]" if rooted else "[&U]") + _ROOTING.sub("", graph.data.get("note", ""))
    return replace(graph, data=graph.data | {"note": note})
