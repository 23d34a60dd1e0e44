"""The names of taxa, where they are not simply in one cell of the table."""

from collections.abc import Collection

from ...errors import InputError
from ...phylo.model.table import check_table_size
from ..text.decoding import Text
from .cells import Row, heading, rows, unguarded

_PLINK_HEADERS = (["fid", "iid"], ["iid"])


def distinguishing_part(double_names: Collection[tuple[str, str]]) -> int | None:
    """Tell which of each taxon's two names, 0 or else 1, is enough to tell all the taxa apart."""
    for part in 0, 1:
        if len({names[part] for names in double_names}) == len(double_names):
            return part
    return None


def read_names(text: Text) -> list[str]:
    """Read one name from each line, or a family and an individual as in PLINK's `.id` files."""
    table = _rows(text)
    if table and _is_plink_header(table[0]):
        del table[0]
    if not table:
        raise InputError("this file names no taxon")
    _, first_row = table[0]
    for line, cells in table:
        if len(cells) > 2 or len(cells) != len(first_row):
            raise InputError(
                "each line needs one name, or else a family and an individual with a tab between",
                f"line {line}",
            )
    if len(first_row) == 1:
        return [name for _, (name,) in table]
    double_names = [(individual, family) for _, (family, individual) in table]
    part = distinguishing_part(double_names)
    if part is None:
        return [f"{family}:{individual}" for individual, family in double_names]
    return [names[part] for names in double_names]


def _is_plink_header(row: Row) -> bool:
    _, cells = row
    return list(map(heading, cells)) in _PLINK_HEADERS


def _rows(text: Text) -> list[Row]:
    suffix = text.source.suffix
    delimiter = "," if suffix == ".csv" and "\t" not in text.head else "\t"
    table = []
    for line, cells in rows(text.lines(), delimiter):
        filled = list(filter(None, cells))
        if suffix == ".id" and len(filled) == 1:  # there, blanks may separate the two names
            filled = list(map(unguarded, filled[0].split()))
        table.append((line, filled))
        check_table_size(len(table) - 1)  # one row may be a header
    return table
