"""Dates as decimal years, in which 2020.0 is the start of 1 January 2020."""

import calendar
import re
from datetime import MAXYEAR, date

from ..errors import UsageError
from ..phylo.graphs.annotations import NUMBER


def decimal_year(day: date) -> float:
    days_before = day.timetuple().tm_yday - 1
    days_in_year = 366 if calendar.isleap(day.year) else 365
    return day.year + days_before / days_in_year


def year_of_youngest_tip(given: float | str | date) -> float:
    """Read the value of --youngest-tip."""
    if isinstance(given, date):
        return decimal_year(given)
    text = str(given).strip()
    # The bound keeps a date without hyphens, such as 20200315, from being taken for a year.
    if re.fullmatch(NUMBER, text) and -1e9 < float(text) < MAXYEAR + 1:
        return float(text)
    try:
        return decimal_year(date.fromisoformat(text))
    except ValueError:
        raise UsageError(
            "--youngest-tip must be a decimal year such as 2020.2, or a date such as 2020-03-15, "
            f"not {text!r}"
        ) from None
