"""Results as pandas frames."""

from collections.abc import Iterable
from dataclasses import is_dataclass
from typing import TYPE_CHECKING, Any

from .. import extras
from ..analysis.clusters import Clustering
from ..analysis.consensus import Consensus
from ..formats.tables.tag_sheets import PREFIX
from .matrix import Matrix

if TYPE_CHECKING:
    import pandas as pd


def to_frame(results: Matrix | Clustering | Consensus | Iterable[Any]) -> "pd.DataFrame":
    """A row for each result in a list, or for each record of a clustering or clade of a consensus.

    Each tag gets a column `tag:KEY`. A matrix has the records' names on both axes.
    """
    extras.require("pandas", "a data frame")
    import pandas as pd

    if isinstance(results, Matrix):
        return pd.DataFrame(results.distances, index=results.rows, columns=results.columns)
    if isinstance(results, Clustering | Consensus):
        results = results.records if isinstance(results, Clustering) else results.clades
    return pd.DataFrame(
        [_row(own) for own in (results if isinstance(results, Iterable) else [results])]
    )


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
