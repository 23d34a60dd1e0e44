"""The ticks of a time axis: at round ages or years, or else at the starts of months or on days."""

import math
from collections.abc import Callable, Iterator
from datetime import MAXYEAR, MINYEAR, date, timedelta
from itertools import count
from typing import NamedTuple

from .dates import decimal_year

_MOST_TICKS = 10
_MOST_YEARS_WITH_DATES = 3
_DAY_STEPS = 1, 2, 7, 14
_MONTH_STEPS = 1, 2, 3, 6
# These are spelled out, so that a figure does not depend on the locale.
_MONTHS = "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"


class Tick(NamedTuple):
    time: float  # an age, or a decimal year
    text: str


class Ticks(NamedTuple):
    title: str
    ticks: list[Tick]


def ticks_between(
    low: float, high: float, has_room: Callable[[list[Tick]], bool], *, is_calendar: bool
) -> Ticks:
    """Choose the closest ticks whose texts have room. One tick or none must always have room."""
    margin = 1e-9 * (high - low)  # so that rounding loses no tick at an end
    low -= margin
    high += margin
    choices = _calendar_choices(low, high) if is_calendar else _age_choices(low, high)
    closer = choice = next(choices)
    while len(choice.ticks) > _MOST_TICKS or not has_room(choice.ticks):
        closer = choice
        choice = next(choices)
    # One tick gives no scale, so a narrow axis takes the outermost two of the closer ones.
    if len(choice.ticks) < 2 <= len(closer.ticks):
        outermost = [closer.ticks[0], closer.ticks[-1]]
        if has_room(outermost):
            return Ticks(closer.title, outermost)
    return choice


def _age_choices(low: float, high: float) -> Iterator[Ticks]:
    for ticks in _round_numbers(low, high, (high - low) / _MOST_TICKS, grouping=","):
        yield Ticks("Age", ticks)


def _calendar_choices(low: float, high: float) -> Iterator[Ticks]:
    least_step = (high - low) / _MOST_TICKS
    if high - low <= _MOST_YEARS_WITH_DATES and low >= MINYEAR and high < MAXYEAR:
        days = _days_between(low, high)
        if len(days) >= 2:
            yield from _date_choices(days)
            least_step = 1
    elif high - low > _MOST_YEARS_WITH_DATES:
        least_step = max(1, least_step)
    for ticks in _round_numbers(low, high, least_step, grouping=""):
        yield Ticks("Year", ticks)


def _days_between(low: float, high: float) -> list[date]:
    first = date(math.floor(low), 1, 1)
    last = date(math.floor(high), 12, 31)
    days = (first + timedelta(number) for number in range((last - first).days + 1))
    return [day for day in days if low <= decimal_year(day) <= high]


def _date_choices(days: list[date]) -> Iterator[Ticks]:
    for step in _DAY_STEPS:
        # Counting back puts a tick at the youngest tip.
        chosen = days[::-step][::-1]
        yield Ticks("Date", [Tick(decimal_year(day), f"{day.day} {_month(day)}") for day in chosen])
    for step in _MONTH_STEPS:
        chosen = [day for day in days if day.day == 1 and (day.month - 1) % step == 0]
        yield Ticks("Date", [Tick(decimal_year(day), _month(day)) for day in chosen])


def _month(day: date) -> str:
    return f"{_MONTHS[day.month - 1]} {day.year}"


def _round_numbers(
    low: float, high: float, least_step: float, grouping: str
) -> Iterator[list[Tick]]:
    """Yield ticks that are ever further apart, at steps of 1, 2 or 5 times a power of ten."""
    for exponent in count(math.floor(math.log10(least_step))):
        number_format = f"{grouping}.{max(0, -exponent)}f"
        for factor in 1, 2, 5:
            step = factor * 10.0**exponent
            multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
            times = [multiple * step for multiple in multiples]
            yield [Tick(time, format(time, number_format).replace("-", "−")) for time in times]
