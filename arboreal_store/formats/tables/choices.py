"""What the user has said of a table of distances."""

from typing import Literal, NamedTuple

Values = Literal["distances", "similarities"]


class TableOptions(NamedTuple):
    """Each field holds the option of the same name, or None if that was not given."""

    values: Values | None = None
    columns: tuple[str, ...] | None = None
    names: tuple[str, ...] | None = None
