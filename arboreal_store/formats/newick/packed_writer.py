"""Newick straight from a graph's packed bytes, by a kernel. `writer` takes what that refuses."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from ...phylo.arrays import offsets
from ...phylo.graphs.graph import Graph
from ...phylo.graphs.unpacked import LazyGraph

if TYPE_CHECKING:
    from ...phylo.kernels.records.writing import Spelling

TipWords = tuple[bytes, bytes, bool]
"""A tip's usual word, its word where quotes are called for, and whether it looks like a number."""


class PackedWriter:
    """Writes one graph after another. Each label is spelled only once."""

    def __init__(self, spell: Callable[[str], tuple[str, str, bool]], bare: str) -> None:
        """`bare` has the characters with which an inner label needs no quotes."""
        self._spell = spell
        self._is_bare = np.array([chr(code) in bare for code in range(256)])
        self._words = lru_cache(maxsize=1 << 16)(self._encoded_words)
        self._tips: Sequence[str] = ()
        self._spelling: Spelling | None = None

    def text(self, graph: Graph) -> str | None:
        """Write a graph that is still packed. Give None for any other, and for an unusual one."""
        if not isinstance(graph, LazyGraph):
            return None
        from ...phylo.kernels.records.writing import newick_bytes

        tips, own = graph.packed
        with graph.guard():
            if self._spelling is None or (tips is not self._tips and tips != self._tips):
                self._spelling = self._spelling_of(tips)
            self._tips = tips
            written = newick_bytes(np.frombuffer(own, np.uint8), self._spelling)
            return written.tobytes().decode(errors="surrogatepass") + ";" if len(written) else None

    def _encoded_words(self, label: str) -> TipWords:
        usual, in_quotes, is_numeric = self._spell(label)
        return usual.encode(), in_quotes.encode(), is_numeric

    def _spelling_of(self, tips: Sequence[str]) -> "Spelling":
        from ...phylo.kernels.records.writing import Spelling

        usual, in_quotes, is_numeric = zip(*map(self._words, tips), strict=True)
        words = list(chain.from_iterable(zip(usual, in_quotes, strict=True)))
        bounds = offsets(list(map(len, words)))
        cuts = np.column_stack((bounds[:-1:2], bounds[1::2], bounds[2::2]))
        codes = np.frombuffer(b"".join(words), np.uint8)
        return Spelling(codes, cuts, np.array(is_numeric), self._is_bare)
