"""Networks as NEXUS, with a TAXA block for all of them."""

import pickle
import re
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile

from ... import notices
from ...phylo.edit.draft import Draft
from ...phylo.graphs.annotations import is_unrooted, stated_rooting, with_stated_weight
from ...phylo.graphs.graph import Graph
from ...phylo.taxa import quoted, taxon_key
from ..export import Named, Output
from .writer import leading_comments, newick_text

_NUMERIC = re.compile("[-+]?[0-9]+")


def write_nexus(records: Iterable[Named], output: Output) -> Iterator[str]:
    """The TAXA block must come first, so the trees wait in a temporary file."""
    labels: dict[str, str] = {}
    words: dict[str, str] = {}
    count = 0
    with SpooledTemporaryFile(1 << 24) as waiting:
        for name, graph in output.graphs(records):
            count += 1
            pickle.dump((name or f"tree{count}", graph), waiting)
            for leaf in graph.leaves():
                if (key := taxon_key(graph.labels[leaf])) not in words:
                    labels[key], words[key] = graph.labels[leaf], _label(graph, leaf)
        if len({key.casefold() for key in words}) < len(words):
            notices.warn("some taxa differ only by case, and to most NEXUS programs are one")
        keys = _in_number_order(labels)
        yield f"#NEXUS\n\nBEGIN TAXA;\n    DIMENSIONS NTAX={len(keys)};\n    TAXLABELS\n"
        yield "".join(f"        {words[key]}\n" for key in keys) + "    ;\n"

        # A number in a tree means the taxon at that place, so such labels need a TRANSLATE.
        numeric = any(map(_NUMERIC.fullmatch, labels.values()))
        tokens = {key: str(at) for at, key in enumerate(keys, 1)} if numeric else words
        block = ""
        waiting.seek(0)
        for name, graph in (pickle.load(waiting) for _ in range(count)):
            is_tree = graph.is_tree()
            if block != (block := "TREES" if is_tree else "NETWORKS"):
                yield f"END;\n\nBEGIN {block};\n"
                if numeric and is_tree:
                    table = ",\n".join(f"        {tokens[key]} {words[key]}" for key in keys)
                    yield f"    TRANSLATE\n{table}\n    ;\n"
            yield _command(name, graph, tokens if is_tree else words, is_tree=is_tree)
    yield "END;\n"


def _in_number_order(labels: dict[str, str]) -> list[str]:
    """A label that is also a taxon's number stands at that place."""
    places = [str(place) for place in range(1, len(labels) + 1)]
    placed = set(places) & labels.keys()
    others = (key for key in labels if key not in placed)
    return [place if place in placed else next(others) for place in places]


def _command(name: str, graph: Graph, words: dict[str, str], *, is_tree: bool) -> str:
    note = leading_comments(graph := with_stated_weight(graph))
    # NCL takes a first comment with & for the rooting.
    if stated_rooting(graph) is None and ("[&" in note or not is_unrooted(graph)):
        note = ("[&U]" if is_unrooted(graph) else "[&R]") + note
    if is_tree and {"mark", "support", "gamma"} & {*graph.vertex_data, *graph.arc_data}:
        graph = _standard(graph)
    inner = set(graph.tails)

    def spell(vertex: int) -> str:
        return _label(graph, vertex) if vertex in inner else words[taxon_key(graph.labels[vertex])]

    command = "TREE" if is_tree else "NETWORK"
    return f"    {command} {_word(name)} = {note}{' ' * bool(note)}{newick_text(graph, spell)}\n"


def _standard(tree: Graph) -> Graph:
    """A TREE has one number after a colon, and no marks. The rest becomes labels or comments."""
    draft, inner = Draft(tree), set(tree.tails)
    for arc in draft.arcs:
        if "support" in arc.data and arc.head in inner and not draft.labels[arc.head]:
            draft.labels[arc.head] = arc.data.pop("support")
    for data in *draft.vertices, *(arc.data for arc in draft.arcs):
        for name in {"mark", "support", "gamma"} & data.keys():
            data[name.capitalize()] = data.pop(name)  # a name that Newick has no place for
    return draft.graph()


def _label(graph: Graph, vertex: int) -> str:
    label, spelled = graph.labels[vertex], graph.vertex_data.get("quoted")
    return label and (quoted(label) if spelled and spelled[vertex] else _word(label))


def _word(text: str) -> str:
    return text if re.fullmatch(r"[\w.]+", text) else quoted(text)
