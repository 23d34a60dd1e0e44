"""The ways in which spreadsheets, pandas and R say that a cell has no value."""

import re

_ERRORS = (
    r"#(N/A|NV|N/D|N/B|(DIV/0|VALUE|WERT|VALEUR|¡?VALOR|REF|BEZUG|NUM|ZAHL|NULL|SPILL|CALC|FIELD"
    r"|BLOCKED|CONNECT|BUSY|UNKNOWN|PYTHON|ERROR)!|NAME\?|NOM\?|GETTING_DATA)|Err:\d{3}"
)
NO_VALUE = re.compile(rf"{_ERRORS}|NaN|nan|NAN|NaT|<NA>|NA_(real|integer|character)_|N/A|n/a")
"""A cell that nobody would mean as a value."""

PERHAPS_NO_VALUE = ("NA", "None", "NULL", "null")
"""These can be values too: NA is also Namibia and a gene of influenza."""


def is_missing(value: object) -> bool:
    """Whether it is None, NaN, NaT or pandas' NA. Any string is a value.

    It goes by the object's text, which is all that a daemon is sent of such an object.
    """
    if isinstance(value, str):
        return False
    return value is None or str(value) in ("nan", "NaN", "NaT", "<NA>")
