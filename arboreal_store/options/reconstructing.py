"""The options of a reconstruction and of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import UsageError
from ..phylo.fit.fitting import Fitting
from ..phylo.fit.sweep import checked_cut_offs
from ..phylo.model.table import check_cut
from ..phylo.taxa import check_name


@dataclass(frozen=True, kw_only=True)
class ReconstructOptions:
    """How a network is reconstructed, and where it is stored.

    Parameters
    ----------
    name : str, optional
        The name of the new network. Default: the name of the input with ".network" added. If a
        table falls into unrelated groups, their networks also get "/1", "/2" and so on.
    collection : str, optional
        Put the network into this collection.
    best_fit : bool or Fitting, default False
        Search for the closest network, even if no network fits the input exactly. A table is
        then fitted without a molecular clock, unless `Fitting.clock` asks for one.
    partial : bool, default False
        Treat a triplet or duet that the input lacks as unknown instead of false.
    unrelated_above : float, optional
        In a table of distances, leave out the pairs that are farther apart than this. A fit
        without a clock takes it as the limit of detection, and the other methods take such pairs
        as unrelated. Default: the value that the table was stored with.
    tie : float, optional
        In a table of distances, treat distances that differ by this or less as equal. Default:
        the value that the table was stored with.
    """

    name: str | None = None
    collection: str | None = None
    best_fit: Fitting | bool = False
    partial: bool = False
    unrelated_above: float | None = None
    tie: float | None = None

    def __post_init__(self) -> None:
        if self.best_fit and self.partial:
            raise UsageError(
                "--partial takes every triplet as true, and --best-fit allows errors, so they "
                "cannot be combined. For errors and gaps together, use --best-fit --missing ignore"
            )
        check_cut(self.unrelated_above, self.tie)
        for name in self.name, self.collection:
            if name is not None:
                check_name(name)

    @property
    def fitting(self) -> Fitting | None:
        """The options of the best fit, or None for an exact reconstruction."""
        if isinstance(self.best_fit, Fitting):
            return self.best_fit
        return Fitting() if self.best_fit else None


@dataclass(frozen=True, kw_only=True)
class FamiliesOptions:
    """How a network is reconstructed from gene families, and where it is stored.

    Parameters
    ----------
    collection : str, optional
        Put the network into this collection.
    fitting : Fitting, optional
        The options of the search, without `clock` and `missing`.
    """

    collection: str | None = None
    fitting: Fitting | None = None

    def __post_init__(self) -> None:
        if self.fitting:
            self.fitting._check_for_families()
        if self.collection is not None:
            check_name(self.collection)


@dataclass(frozen=True, kw_only=True)
class SweepOptions:
    """Under which cut-offs a table of distances is fitted.

    Parameters
    ----------
    cut_offs : list of float, optional
        The distances above which a pair is unrelated, one for each fit. Default: up to 20 values
        that are chosen from the table.
    fitting : Fitting, optional
        The options of each fit.
    tie : float, optional
        Treat distances that differ by this or less as equal. Default: the value that the table
        was stored with.
    """

    cut_offs: Sequence[float] | None = None
    fitting: Fitting | None = None
    tie: float | None = None

    def __post_init__(self) -> None:
        check_cut(None, self.tie)
        if self.cut_offs is not None:
            vars(self)["cut_offs"] = checked_cut_offs(self.cut_offs)
