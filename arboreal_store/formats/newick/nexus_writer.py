"""Networks as NEXUS, with a TAXA block for all of them."""

import pickle
import re
from collections.abc import Iterable, Iterator
from string import ascii_letters, digits
from tempfile import SpooledTemporaryFile

from ... import notices
from ...phylo.edit.draft import Draft
from ...phylo.graphs.annotations import is_unrooted, stated_rooting, with_stated_weight
from ...phylo.graphs.graph import Graph
from ...phylo.graphs.unpacked import LazyGraph
from ...phylo.taxa import quoted, taxon_key
from ..export import Named, Output
from .packed_writer import PackedWriter
from .writer import leading_comments, newick_text

_NUMERIC = re.compile("[-+]?[0-9]+")
_NOT_IN_A_TREE_COMMAND = {"mark", "support", "gamma"}
_BYTES_IN_MEMORY = 1 << 24


def write_nexus(records: Iterable[Named], output: Output) -> Iterator[str]:
    """Write a NEXUS file. The TAXA block must come first, so the trees wait in a temporary file."""
    labels: dict[str, str] = {}  # by the taxon's key
    words: dict[str, str] = {}  # the same labels, as NEXUS spells them
    met: set[str] = set()
    count = 0
    with SpooledTemporaryFile(_BYTES_IN_MEMORY) as waiting:
        for name, graph in output.graphs(records):
            count += 1
            pickle.dump((name or f"tree{count}", graph), waiting)
            if _has_only(graph, met):
                continue
            for leaf in graph.leaves():
                met.add(graph.labels[leaf])
                key = taxon_key(graph.labels[leaf])
                if key not in words:
                    labels[key] = graph.labels[leaf]
                    words[key] = _label_word(graph, leaf)
        if len({key.casefold() for key in words}) < len(words):
            notices.warn(
                "some taxa differ only by case, and most programs that read NEXUS take such taxa "
                "for one"
            )
        keys = _in_number_order(labels)
        yield f"#NEXUS\n\nBEGIN TAXA;\n    DIMENSIONS NTAX={len(keys)};\n    TAXLABELS\n"
        yield "".join(f"        {words[key]}\n" for key in keys) + "    ;\n"

        # A number in a tree means the taxon at that place, so such labels need a TRANSLATE.
        needs_table = any(map(_NUMERIC.fullmatch, labels.values()))
        tokens = {key: str(number) for number, key in enumerate(keys, 1)} if needs_table else words
        tree_writer = _Writer(tokens)
        network_writer = _Writer(words)
        open_block = "TAXA"
        waiting.seek(0)
        for _ in range(count):
            name, graph = pickle.load(waiting)
            is_tree = graph.is_tree()
            block = "TREES" if is_tree else "NETWORKS"
            if block != open_block:
                open_block = block
                yield f"END;\n\nBEGIN {block};\n"
                if needs_table and is_tree:
                    table = ",\n".join(f"        {tokens[key]} {words[key]}" for key in keys)
                    yield f"    TRANSLATE\n{table}\n    ;\n"
            yield _command(name, graph, tree_writer if is_tree else network_writer, is_tree=is_tree)
    yield "END;\n"


def _has_only(graph: Graph, labels: set[str]) -> bool:
    """Tell whether a graph is known, without being unpacked, to have no tips but these."""
    return isinstance(graph, LazyGraph) and labels.issuperset(graph.packed.tips)


class _Writer:
    """Writes graphs with a given word for each taxon's key."""

    def __init__(self, leaf_words: dict[str, str]) -> None:
        self._leaf_words = leaf_words
        self._packed_writer = PackedWriter(self._tip_words, ascii_letters + digits + "_.")

    def text(self, graph: Graph) -> str:
        if text := self._packed_writer.text(graph):
            return text
        inner = set(graph.tails)

        def spell(vertex: int) -> str:
            if vertex in inner:
                return _label_word(graph, vertex)
            return self._leaf_words[taxon_key(graph.labels[vertex])]

        return newick_text(graph, spell)

    def _tip_words(self, label: str) -> tuple[str, str, bool]:
        word = self._leaf_words[taxon_key(label)]
        return word, word, False


def _in_number_order(labels: dict[str, str]) -> list[str]:
    """Order the taxa's keys so that a label such as 3 stands at that place, if there is one."""
    places = [str(place) for place in range(1, len(labels) + 1)]
    placed = set(places) & labels.keys()
    others = (key for key in labels if key not in placed)
    return [place if place in placed else next(others) for place in places]


def _command(name: str, graph: Graph, writer: _Writer, *, is_tree: bool) -> str:
    """Write the TREE or NETWORK command of one record."""
    graph = with_stated_weight(graph)
    note = leading_comments(graph)
    # NCL takes a first comment with & for the rooting.
    if stated_rooting(graph) is None and ("[&" in note or not is_unrooted(graph)):
        rooting = "[&U]" if is_unrooted(graph) else "[&R]"
        note = rooting + note
    if note:
        note += " "
    if is_tree and _NOT_IN_A_TREE_COMMAND & graph.attribute_names():
        graph = _as_standard_tree(graph)
    command = "TREE" if is_tree else "NETWORK"
    return f"    {command} {_word(name)} = {note}{writer.text(graph)}\n"


def _as_standard_tree(tree: Graph) -> Graph:
    """Turn supports, gammas and marks into labels or comments, since a TREE has only lengths."""
    draft = Draft(tree)
    inner = set(tree.tails)
    for arc in draft.arcs:
        if "support" in arc.data and arc.head in inner and not draft.labels[arc.head]:
            draft.labels[arc.head] = arc.data.pop("support")
    for data in *draft.vertices, *(arc.data for arc in draft.arcs):
        for name in sorted(_NOT_IN_A_TREE_COMMAND & data.keys()):
            # Newick has no place for the capitalised name, so it is written as a comment.
            data[name.capitalize()] = data.pop(name)
    return draft.graph()


def _label_word(graph: Graph, vertex: int) -> str:
    label = graph.labels[vertex]
    if not label:
        return ""
    was_quoted = graph.vertex_data.get("quoted")
    return quoted(label) if was_quoted and was_quoted[vertex] else _word(label)


def _word(text: str) -> str:
    return text if re.fullmatch(r"[\w.]+", text) else quoted(text)
