"""The ways in which spreadsheets, pandas and R say that a cell has no value."""

import re

# The error values of Excel, in several languages, and of LibreOffice (Err:502).
_SPREADSHEET_ERRORS = (
    r"#(N/A|NV|N/D|N/B|(DIV/0|VALUE|WERT|VALEUR|¡?VALOR|REF|BEZUG|NUM|ZAHL|NULL|SPILL|CALC|FIELD"
    r"|BLOCKED|CONNECT|BUSY|UNKNOWN|PYTHON|ERROR)!|NAME\?|NOM\?|GETTING_DATA)|Err:\d{3}"
)
_PANDAS_AND_R = "NaN|nan|NAN|NaT|<NA>|NA_(real|integer|character)_"

NO_VALUE = re.compile(f"{_SPREADSHEET_ERRORS}|{_PANDAS_AND_R}|N/A|n/a")
"""A cell that nobody would mean as a value."""

PERHAPS_NO_VALUE = ("NA", "None", "NULL", "null")
"""These can be values too: NA is also Namibia and a gene of influenza."""


def is_missing(value: object) -> bool:
    """Tell whether a value is None, NaN, NaT or pandas' NA. Any string is a value.

    It goes by the object's text, which is all that a daemon is sent of such an object.
    """
    if isinstance(value, str):
        return False
    return value is None or str(value) in ("nan", "NaN", "NaT", "<NA>")
