"""Store, reconstruct and search phylogenetic networks with several roots.

The names in `__all__` and the module `errors` are the public API; all else is private. They are
loaded on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from . import errors
from .errors import ArborealError
from .version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from .analysis.clusters import Clustering
    from .analysis.consensus import Consensus
    from .analysis.convergence import Convergence
    from .analysis.outliers import Outlier
    from .analysis.support import Support
    from .analysis.supported_reference import with_supports
    from .analysis.weights import Weights, WeightsRow
    from .api.files import parse, read, stream, to_text, write
    from .api.frames import to_frame
    from .api.matrix import Matrix
    from .api.store import Store
    from .api.warming import compile_kernels
    from .cores import set_threads
    from .drawing.figures import (
        draw,
        draw_clusters,
        draw_convergence,
        draw_matrix,
        draw_sweep,
        draw_weights,
    )
    from .drawing.style import Style
    from .drawing.terminal import sketch
    from .formats.options import Reading
    from .phylo.ara.algorithm import Reconstruction, reconstruct
    from .phylo.ara.witness import Witness
    from .phylo.fit.best_fit import best_fit, fit_families
    from .phylo.fit.fitting import Conflict, Fit, Fitting
    from .phylo.fit.sweep import SweepStep, sweep
    from .phylo.fit.trust import Trust
    from .phylo.metrics.comparing import distance, explain
    from .phylo.metrics.distance import Distance
    from .phylo.metrics.explain import Explanation
    from .phylo.model.generate import all_networks, random_neighbour, random_network
    from .phylo.model.network import Network
    from .phylo.model.table import DistanceTable
    from .phylo.systems.system import Duet, System, Triplet
    from .results.catalogue import Record
    from .results.changes import Derivation, Ingested
    from .results.computed import Job, JobLimits, Neighbour, Reconstructed
    from .store.catalogue.filter import Filter

_HOMES = {
    ".analysis.clusters": ["Clustering"],
    ".analysis.consensus": ["Consensus"],
    ".analysis.convergence": ["Convergence"],
    ".analysis.outliers": ["Outlier"],
    ".analysis.support": ["Support"],
    ".analysis.supported_reference": ["with_supports"],
    ".analysis.weights": ["Weights", "WeightsRow"],
    ".api.files": ["parse", "read", "stream", "to_text", "write"],
    ".api.frames": ["to_frame"],
    ".api.matrix": ["Matrix"],
    ".api.store": ["Store"],
    ".api.warming": ["compile_kernels"],
    ".cores": ["set_threads"],
    ".drawing.figures": [
        "draw",
        "draw_clusters",
        "draw_convergence",
        "draw_matrix",
        "draw_sweep",
        "draw_weights",
    ],
    ".drawing.style": ["Style"],
    ".drawing.terminal": ["sketch"],
    ".formats.options": ["Reading"],
    ".phylo.ara.algorithm": ["Reconstruction", "reconstruct"],
    ".phylo.ara.witness": ["Witness"],
    ".phylo.metrics.comparing": ["distance", "explain"],
    ".phylo.metrics.distance": ["Distance"],
    ".phylo.metrics.explain": ["Explanation"],
    ".phylo.fit.best_fit": ["best_fit", "fit_families"],
    ".phylo.fit.fitting": ["Conflict", "Fit", "Fitting"],
    ".phylo.fit.sweep": ["SweepStep", "sweep"],
    ".phylo.fit.trust": ["Trust"],
    ".phylo.model.generate": ["all_networks", "random_neighbour", "random_network"],
    ".phylo.model.network": ["Network"],
    ".phylo.systems.system": ["Duet", "System", "Triplet"],
    ".phylo.model.table": ["DistanceTable"],
    ".results.catalogue": ["Record"],
    ".results.changes": ["Derivation", "Ingested"],
    ".results.computed": ["Job", "JobLimits", "Neighbour", "Reconstructed"],
    ".store.catalogue.filter": ["Filter"],
}

__all__ = [
    "ArborealError",
    "Clustering",
    "Conflict",
    "Consensus",
    "Convergence",
    "Derivation",
    "Distance",
    "DistanceTable",
    "Duet",
    "Explanation",
    "Filter",
    "Fit",
    "Fitting",
    "Ingested",
    "Job",
    "JobLimits",
    "Matrix",
    "Neighbour",
    "Network",
    "Outlier",
    "Reading",
    "Reconstructed",
    "Reconstruction",
    "Record",
    "Store",
    "Style",
    "Support",
    "SweepStep",
    "System",
    "Triplet",
    "Trust",
    "Weights",
    "WeightsRow",
    "Witness",
    "all_networks",
    "best_fit",
    "compile_kernels",
    "distance",
    "draw",
    "draw_clusters",
    "draw_convergence",
    "draw_matrix",
    "draw_sweep",
    "draw_weights",
    "errors",
    "explain",
    "fit_families",
    "parse",
    "random_neighbour",
    "random_network",
    "read",
    "reconstruct",
    "set_threads",
    "sketch",
    "stream",
    "sweep",
    "to_frame",
    "to_text",
    "with_supports",
    "write",
]

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(module, __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
