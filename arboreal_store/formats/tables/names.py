"""The names of taxa, where they are not simply in one cell of the table."""

from collections.abc import Collection

from ...errors import InputError
from ...phylo.model.table import check_table_size
from ..text.decoding import Text
from .cells import Row, heading, rows, unguarded

_PLINK_HEADERS = (["fid", "iid"], ["iid"])


def distinguishing(names: Collection[tuple[str, str]]) -> int | None:
    """Of taxa with two names each, the first of the two that is enough to tell them apart."""
    enough = (part for part in (0, 1) if len({both[part] for both in names}) == len(names))
    return next(enough, None)


def read_names(text: Text) -> list[str]:
    """One name in each line, or a family and an individual as in PLINK's `.id` files."""
    table = _rows(text)
    if table and list(map(heading, table[0][1])) in _PLINK_HEADERS:
        del table[0]
    if not table:
        raise InputError("it names no taxon")
    for line, cells in table:
        if len(cells) > 2 or len(cells) != len(table[0][1]):
            raise InputError(
                "each line needs one name, or else a family and an individual with a tab between",
                f"line {line}",
            )
    if len(table[0][1]) == 1:
        return [name for _, (name,) in table]
    members = [(individual, family) for _, (family, individual) in table]
    part = distinguishing(members)
    if part is None:
        return [f"{family}:{individual}" for individual, family in members]
    return [both[part] for both in members]


def _rows(text: Text) -> list[Row]:
    suffix = text.source.suffix
    delimiter = "," if suffix == ".csv" and "\t" not in text.head else "\t"
    table = []
    for line, cells in rows(text.lines(), delimiter):
        filled = list(filter(None, cells))
        if suffix == ".id" and len(filled) == 1:
            filled = list(map(unguarded, filled[0].split()))
        table.append((line, filled))
        check_table_size(len(table) - 1)
    return table
