"""The small languages in which filters are written: tests of tags, ranges and times."""

import math
import operator
import re
from datetime import UTC, date, datetime
from typing import NamedTuple

from ...errors import UsageError
from ...phylo.graphs.annotations import NUMBER
from ..database.clock import stamp

COMPARISONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_TAG_TEST = re.compile(
    r"\s*(?P<key>[^=!<>]*[^=!<>\s])\s*(?:(?P<sign>=|!=|<=|>=|<|>)\s*(?P<value>.*?)\s*)?"
)
_RANGE = re.compile(r"(?P<low>[0-9]{0,9})(?:(?P<separator>\.\.|-|:)(?P<high>[0-9]{0,9}))?")
_YEAR_OR_MONTH = re.compile(r"(?P<year>[0-9]{4})(?:-(?P<month>[0-9]{2}))?")


class TagTest(NamedTuple):
    key: str
    sign: str | None  # None if the tag may have any value
    value: str

    def accepts(self, value: str) -> bool:
        """Test a tag's value, as `filter_sql` does in SQL for the tags of records."""
        if self.sign is None:
            return True
        compare = COMPARISONS[self.sign]
        wanted = tag_number(self.value)
        if wanted is None:
            return bool(compare(value, self.value))
        number = tag_number(value)
        return self.sign == "!=" if number is None else bool(compare(number, wanted))


def tag_test(text: str) -> TagTest:
    match = _TAG_TEST.fullmatch(text)
    if not match:
        raise UsageError(f"{text!r} is not a test of a tag; write key, key=value or key>=number")
    return TagTest(match["key"], match["sign"], match["value"])


def tag_number(value: str) -> float | None:
    """Give a tag's value as a number, if it is a finite one."""
    if not re.fullmatch(NUMBER, value):
        return None
    number = float(value)
    return None if math.isinf(number) else number


def bounds(size: int | str | None) -> tuple[int | None, int | None]:
    """Give the lowest and the highest number of a range. An open end is None."""
    if size is None:
        return None, None
    match = _RANGE.fullmatch(str(size).replace(" ", ""))
    if not match or not (match["low"] or match["high"]):
        raise UsageError(f"{size!r} is not a range; write 10, 10..20, 10.. or ..20")
    low = match["low"]
    high = match["high"] if match["separator"] else low
    if low and high and int(low) > int(high):
        raise UsageError(f"the range {size} is empty; put the lower end first")
    return int(low) if low else None, int(high) if high else None


def moment(time: str | date) -> str:
    """Give the start of a year, a month, a day or a time, as the store writes times."""
    if not isinstance(time, str | date):
        raise TypeError(f"a time is a text or a date, and not {type(time).__name__}")
    text = str(time).strip()
    if match := _YEAR_OR_MONTH.fullmatch(text):
        text = f"{match['year']}-{match['month'] or '01'}-01"
    try:
        start = datetime.fromisoformat(text)
        return stamp(start if start.tzinfo else start.replace(tzinfo=UTC))
    except (ValueError, OverflowError):
        raise UsageError(
            f"{time!r} is not a time; write 2024, 2024-03, 2024-03-31 or 2024-03-31T14:00+01:00"
        ) from None
