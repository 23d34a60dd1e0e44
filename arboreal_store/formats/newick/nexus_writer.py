"""Networks as NEXUS, with a TAXA block for all of them."""

import re
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile

from ...phylo.taxa import quoted, taxon_key
from ..export import Named, Output
from .writer import leading_comments, newick_text


def write_nexus(records: Iterable[Named], output: Output) -> Iterator[str]:
    """The TAXA block must come first, so the trees wait in a temporary file."""
    taxa: dict[str, str] = {}
    block = ""
    with SpooledTemporaryFile(1 << 24, "w+", encoding="utf-8", newline="\n") as body:
        for number, (name, graph) in enumerate(output.graphs(records), 1):
            is_tree = len(set(graph.heads)) == len(graph.heads)
            wanted, command = ("TREES", "TREE") if is_tree else ("NETWORKS", "NETWORK")
            if wanted != block:
                body.write(f"END;\n\nBEGIN {wanted};\n")
                block = wanted
            spelled = graph.vertex_data.get("quoted")
            for leaf in graph.leaves():
                label = graph.labels[leaf]
                word = quoted(label) if spelled and spelled[leaf] else _word(label)
                taxa.setdefault(taxon_key(label), word)
            note = leading_comments(graph)
            title = _word(name or f"tree{number}")
            body.write(f"    {command} {title} = {note}{' ' * bool(note)}{newick_text(graph)}\n")
        yield f"#NEXUS\n\nBEGIN TAXA;\n    DIMENSIONS NTAX={len(taxa)};\n    TAXLABELS\n"
        yield "".join(f"        {word}\n" for word in taxa.values()) + "    ;\n"
        body.seek(0)
        yield from body
    yield "END;\n"


def _word(text: str) -> str:
    return text if re.fullmatch(r"[\w.]+", text) else quoted(text)
