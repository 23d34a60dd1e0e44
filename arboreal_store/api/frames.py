"""Results as pandas frames."""

from collections.abc import Iterable
from dataclasses import is_dataclass
from typing import TYPE_CHECKING, Any

from .. import extras
from ..analysis.clusters import Clustering
from ..analysis.consensus import Consensus
from ..analysis.weights import Weights, as_table
from ..formats.tables.tag_sheets import PREFIX
from .matrix import Matrix

if TYPE_CHECKING:
    import pandas as pd


def to_frame(results: Matrix | Clustering | Consensus | Weights | Iterable[Any]) -> "pd.DataFrame":
    """Turn results into a pandas data frame. This needs the extra `pandas`.

    Parameters
    ----------
    results : list of results, Matrix, Clustering, Consensus or Weights
        A list gives a row for each result, a clustering a row for each record, and a consensus a
        row for each clade. A matrix gets the names of its records on both axes. Weights give a row
        for each record, and a column for each topology.

    Returns
    -------
    pandas.DataFrame
        The frame. Each tag gets a column "tag:KEY".

    Raises
    ------
    MissingExtraError
        If pandas is not installed.
    """
    extras.require("pandas", "a data frame")
    import pandas as pd

    if isinstance(results, Matrix):
        return pd.DataFrame(results.distances, index=results.rows, columns=results.columns)
    if isinstance(results, Weights):
        headings, cells = as_table(results)
        return pd.DataFrame(cells, columns=headings)
    if isinstance(results, Clustering | Consensus):
        results = results.records if isinstance(results, Clustering) else results.clades
    rows = results if isinstance(results, Iterable) else [results]
    return pd.DataFrame([_row(result) for result in rows])


def _row(result: object) -> dict[str, Any]:
    if isinstance(result, list):  # a group of duplicates
        return {"records": len(result), "names": result}
    if not is_dataclass(result):
        raise TypeError(
            "to_frame takes a Matrix, or a list of results such as `Store.list` or "
            f"`Store.nearest` gives, and not {type(result).__name__}"
        )
    row = dict(vars(result))
    tags = row.pop("tags", {})
    return row | {PREFIX + key: value for key, value in tags.items()}
