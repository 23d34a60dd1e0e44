"""What the user has said of a table of distances."""

from typing import Literal, NamedTuple

Values = Literal["distances", "similarities"]


class TableOptions(NamedTuple):
    values: Values | None = None
    columns: tuple[str, ...] | None = None
    names: tuple[str, ...] | None = None
