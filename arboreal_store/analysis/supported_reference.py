"""A reference with the support that was counted for it written on its branches."""

from collections.abc import Sequence
from dataclasses import replace

from .. import notices
from ..phylo.graphs import comments
from ..phylo.graphs.annotations import inner_label
from ..phylo.graphs.attributes import Attributes
from ..phylo.graphs.branch_evidence import (
    COUNT_KEYS,
    QUARTET_KEYS,
    counts_comment,
    quartet_comment,
    with_comments,
    without_entries,
)
from ..phylo.model.network import Network, network_of
from .shares import share_text
from .sides import SetCodes
from .support import Support

_LABEL_DIGITS = 4


def with_supports(
    reference: Network, rows: Sequence[Support], *, transfer: bool = False, counts: bool = False
) -> Network:
    """Label each branch of a reference with its concordance, or with its transfer support.

    The supports that the reference had are removed. Its branch lengths and the names of its
    internal nodes stay; a named node gets a label such as ``Primates/0.9``.

    If the rows come from ``quartets=True``, the local posterior takes the place of the concordance,
    and the three shares are written as a comment.

    Parameters
    ----------
    reference : Network
        The tree or network whose support was counted.
    rows : list of Support
        The result of `Store.support` for this reference. A branch without a row gets no support.
    transfer : bool, default False
        Write the transfer bootstrap expectation in place of the concordance. The rows must come
        from `Store.support` with ``transfer=True``.
    counts : bool, default False
        Also write each branch's counts, as a comment such as
        ``[&gCF_N=7,gDF1_N=1,gDF2_N=1,gN=9]``. `draw` needs them for ``pies="concordance"``.

    Returns
    -------
    Network
        A copy of the reference, with supports from 0 to 1.

    Examples
    --------
    >>> store = arb.Store("supports.db")
    >>> first = store.add("first", arb.parse("(((Human,Chimp),Gorilla),Orangutan);"))
    >>> second = store.add("second", arb.parse("(((Human,Gorilla),Chimp),Orangutan);"))
    >>> species = arb.parse("(((Human,Chimp),Gorilla),Orangutan);")
    >>> print(arb.to_text(arb.with_supports(species, store.support(species))).strip())
    (((Human,Chimp)0.5,Gorilla)1,Orangutan);
    """
    if transfer and rows and all(row.transfer is None for row in rows):
        notices.warn("no row has a transfer support, so the branches were left without supports")
    set_codes = SetCodes(reference)
    # Both are keyed by the code of a set of taxa. A hybrid has the same set as its child.
    of_edges: dict[int, str] = {}
    of_hybrids: dict[int, str] = {}
    comments_by_code: dict[int, str] = {}
    by_quartets = any(row.score is not None for row in rows)
    for row in rows:
        code = set_codes.of_taxa(vars(row)["taxa"])  # through `vars`, runs are not listed in full
        share = row.local_posterior if by_quartets else row.concordance
        if transfer:
            share = row.transfer
        text = "" if share is None else share_text(share, _LABEL_DIGITS)
        if by_quartets and not transfer and share is not None:
            text = f"{share:.{_LABEL_DIGITS}g}"  # it is never exactly 1, so it may round to that
        if row.kind == "hybrid":
            of_hybrids[code] = text
            continue
        for side in (code, code ^ set_codes.whole) if row.kind == "split" else (code,):
            of_edges[side] = text
            comments_by_code[side] = _comment(row, with_counts=counts)

    graph = reference._accepted
    codes = set_codes.of_vertices(reference.children)
    labels = list(graph.labels)
    inner_vertices = set(graph.tails)
    hybrids = set(reference.hybrids)
    comment_above = {}
    for graph_vertex, vertex in Attributes(graph).vertices():
        if graph_vertex in inner_vertices:
            supports = of_hybrids if vertex in hybrids else of_edges
            parts = inner_label(labels[graph_vertex]).name, supports.get(codes[vertex])
            labels[graph_vertex] = "/".join(filter(None, parts))
            if vertex not in hybrids and comments_by_code.get(codes[vertex]):
                comment_above[graph_vertex] = comments_by_code[codes[vertex]]
    graph = without_entries(graph, COUNT_KEYS)
    if by_quartets:
        graph = without_entries(graph, QUARTET_KEYS)
    graph = with_comments(graph, comment_above)
    arc_data = {name: column for name, column in graph.arc_data.items() if name != "support"}
    return network_of(replace(graph, labels=labels, arc_data=arc_data))


def _comment(row: Support, *, with_counts: bool) -> str:
    comment = ""
    if with_counts and row.decisive:
        alternatives = row.first_alternative, row.second_alternative
        comment = counts_comment(row.decisive, row.concordant, *alternatives)
    if row.q1 is not None:
        names = "q1", "q2", "q3", "local_posterior", "effective_genes"
        comment = comments.combine(comment, quartet_comment(*(vars(row)[name] for name in names)))
    return comment
