"""The branch lengths that one process has loaded for its last few searches."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import TYPE_CHECKING, NamedTuple

from ...phylo.arrays import Ints
from .views import LoadWarnings

if TYPE_CHECKING:
    from ...phylo.kernels.splits.measured_trees import MeasuredTrees, TaxonIds

_SELECTIONS_KEPT = 2


class LoadedTrees(NamedTuple):
    """The records of a selection that are trees with lengths, and what to say of the others."""

    ids: Ints  # ascending
    trees: "MeasuredTrees"
    taxon_ids: "TaxonIds"
    remarks: LoadWarnings


class LengthCache:
    """Keeps loaded trees while the store is unchanged. After any change they are loaded afresh."""

    def __init__(self) -> None:
        self._state: Hashable = None
        self._loaded: dict[Hashable, LoadedTrees] = {}
        self._lock = Lock()

    def get(self, state: Hashable, key: Hashable, load: Callable[[], LoadedTrees]) -> LoadedTrees:
        """Give the trees for a key. `state` is the last change that the caller sees."""
        with self._lock:
            if state != self._state:
                self._loaded = {}
                self._state = state
            loaded = self._loaded.pop(key, None) or load()
            self._loaded[key] = loaded  # as the last, and so the last to be let go
            if len(self._loaded) > _SELECTIONS_KEPT:
                del self._loaded[next(iter(self._loaded))]
            return loaded
