"""Many Newick records at once, from text to packed bytes and digests, by kernels.

The result for a record is that of the general reader, or else the record is left to that reader.
So are all faults and all warnings. Python looks at each distinct label once, and at no vertex.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import InputError
from ...phylo.arrays import Ints, offsets
from ...phylo.graphs import canonical
from ...phylo.graphs.annotations import stated_rooting, tree_weight, weight_text
from ...phylo.graphs.graph import Graph
from ...phylo.graphs.packed import with_checksum
from ...phylo.kernels.records import shaping
from ...phylo.kernels.records.batch import YES, Results, Words, pack_batch
from ...phylo.kernels.records.scanning import LABEL, Mentions, count_delimiters, scan
from ...phylo.taxa import taxon_key
from ..entry import NewickText, TaxonTable
from ..text.scanner import unquoted
from .dialects import PERHAPS_PAML_MARK, has_introgression

_BLANK = re.compile(r"\s")
_MOST_COLUMNS = 7  # of the vertices, or of the arcs


class ReadBatch(NamedTuple):
    """The records that the kernels took. All are arboreal, and each field has an entry for each."""

    taken: list[int]  # their places among the texts
    taxa: list[tuple[str, ...]]  # equal tuples are one object
    own: list[bytes]
    digests: list[str]
    weights: list[float | None]
    unrooted: list[bool]
    tips: Ints
    inner_vertices: Ints
    roots: Ints
    hybrids: Ints
    triplets: Ints
    duets: Ints
    stack_free: Ints
    has_binary_roots: Ints
    last_degrees: Ints  # of the vertex with the highest number, which is a root
    # These two run through all records: the degree of each inner vertex, and the children.
    degrees: Ints
    heads: Ints


def read_batch(texts: Sequence[NewickText]) -> ReadBatch:
    """Read records that share one table of taxa, or have none."""
    table = texts[0].table
    parts = [YES]
    for text in texts:
        parts += text.body if _is_usual(text) else "", text.note, text.remark
    data = "\0".join([*parts, ""]).encode(errors="surrogatepass")  # no text of a file has a NUL
    codes = np.frombuffer(data, np.uint8)
    nuls = np.flatnonzero(codes == 0)

    room = count_delimiters(codes) + len(texts)
    mentions = Mentions.with_room(room, len(texts))
    slots = np.zeros(2 << room.bit_length(), np.int32)
    examples = scan(codes, nuls[:-1:3] + 1, table is not None, mentions, slots)
    bounds = mentions.cuts[examples, LABEL : LABEL + 2].tolist()
    spellings = [data[start:stop].decode(errors="surrogatepass") for start, stop in bounds]
    labels, keys, words = _meanings(spellings, table)

    results = Results.with_room(len(codes), room, len(texts))
    most_tips = min(int(np.diff(mentions.firsts).max()), len(labels), limits.LEAVES)
    tip_weights = canonical.leaf_weight_array(most_tips)
    pack_batch(codes, nuls[1:].reshape(-1, 3), mentions, words, tip_weights, results)
    return _finished(texts, results, labels, keys)


def _is_usual(text: NewickText) -> bool:
    """Make the checks that need no kernel."""
    body = text.body
    most_mentions = min(limits.ARCS, limits.NESTING, limits.ATTRIBUTE_CELLS // _MOST_COLUMNS)
    if len(body) > most_mentions and body.count("(") + body.count(",") >= most_mentions:
        return False
    if text.note and _stated(text.note).has_bad_weight:
        return False
    return not ("=" in body and has_introgression(body))


class _Stated(NamedTuple):
    weight: float | None
    has_bad_weight: bool
    rooted: bool | None


@lru_cache(maxsize=1 << 12)
def _stated(note: str) -> _Stated:
    """Find what the comments before a tree say of it."""
    graph = Graph([], [], [], data={"note": note})
    weight = tree_weight(graph)
    return _Stated(weight, weight is None and weight_text(graph) is not None, stated_rooting(graph))


def _meanings(spellings: list[str], table: TaxonTable | None) -> tuple[list[str], list[str], Words]:
    """Give the label and the key of each word. Both are empty if the general reader must see it."""
    labels = [""] * len(spellings)
    keys = [""] * len(spellings)
    is_quoted = np.zeros(len(spellings), bool)
    quoted_in_table = table.quoted if table else ()
    for word, spelling in enumerate(spellings):
        has_quotes = spelling.startswith("'")
        keeps_underscore = has_quotes and "_" in spelling
        has_odd_blank = not has_quotes and not spelling.isascii() and _BLANK.search(spelling)
        if has_odd_blank or (keeps_underscore and quoted_in_table):
            continue
        with suppress(InputError):
            label = unquoted(spelling) if has_quotes else spelling
            label = table.translate(label) if table else label
            if not PERHAPS_PAML_MARK.search(label):
                keys[word] = taxon_key(label)
                labels[word] = label
                is_quoted[word] = keeps_underscore or label in quoted_in_table
    rank_of = {key: rank for rank, key in enumerate(sorted(set(keys)))} | {"": shaping.NO_RANK}
    ranks = np.fromiter(map(rank_of.__getitem__, keys), np.int64, len(keys))
    return labels, keys, Words(ranks, is_quoted, bool(quoted_in_table))


def _finished(
    texts: Sequence[NewickText], results: Results, labels: list[str], keys: list[str]
) -> ReadBatch:
    taken = np.flatnonzero(results.facts[:, shaping.TIPS])
    facts = results.facts[taken].T
    tips = facts[shaping.TIPS]
    inner_vertices = facts[shaping.INNER_VERTICES]
    inner_bounds = offsets(inner_vertices)
    degrees = results.degrees[: inner_bounds[-1]]
    degree_places = offsets(degrees + 1)
    stream = results.stream[: degree_places[-1]]
    last_degrees = degrees[inner_bounds[1:] - 1]

    taxa = []
    digests = []
    known: dict[bytes, tuple[tuple[str, ...], bytes]] = {}
    streams = _pieces(stream.astype("<u4", copy=False), degree_places[inner_bounds])
    for words, inner in zip(_pieces(results.sorted_words, offsets(tips)), streams, strict=True):
        if words not in known:
            numbers = np.frombuffer(words, results.sorted_words.dtype).tolist()
            taxa_digest = canonical.taxa_digest(tuple(map(keys.__getitem__, numbers)))
            known[words] = tuple(map(labels.__getitem__, numbers)), taxa_digest
        own_taxa, taxa_digest = known[words]
        taxa.append(own_taxa)
        digests.append(canonical.digest_of_bytes(taxa_digest, inner))

    stated = [_stated(texts[place].note) for place in taken.tolist()]
    looks_unrooted = ((facts[shaping.ROOTS] == 1) & (last_degrees > 2)).tolist()
    unrooted = [
        looks if said.rooted is None else not said.rooted
        for said, looks in zip(stated, looks_unrooted, strict=True)
    ]
    return ReadBatch(
        taken=taken.tolist(),
        taxa=taxa,
        own=list(map(with_checksum, _pieces(results.own, offsets(results.own_sizes[taken])))),
        digests=digests,
        weights=[said.weight for said in stated],
        unrooted=unrooted,
        tips=tips,
        inner_vertices=inner_vertices,
        roots=facts[shaping.ROOTS],
        hybrids=facts[shaping.HYBRIDS],
        triplets=facts[shaping.TRIPLETS],
        duets=facts[shaping.DUETS],
        stack_free=facts[shaping.STACKS] == 0,
        has_binary_roots=facts[shaping.WIDE_ROOTS] == 0,
        last_degrees=last_degrees,
        degrees=degrees,
        heads=np.delete(stream, degree_places[:-1]).astype(np.int64),
    )


def _pieces(array: Ints, bounds: Ints) -> list[bytes]:
    data = array[: bounds[-1]].tobytes()
    return [data[start:stop] for start, stop in pairwise((bounds * array.itemsize).tolist())]
