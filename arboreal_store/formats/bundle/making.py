"""How the records of a bundle were made, in words."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from .deposit import Member, Step

_RUNS_NAMED = 10


class Making(NamedTuple):
    """Records that were made together, and in the same way."""

    step: Step  # that of the first record
    numbers: list[int]


def makings(members: Sequence[Member]) -> list[Making]:
    """Group the records by the step that made them, in the order of their first records."""
    groups: dict[str, Making] = {}
    for number, member in enumerate(members, 1):
        step = latest_step(member)
        shared = {key: step.get(key) for key in step.keys() - {"record", "position", "revision"}}
        making = groups.setdefault(json.dumps(shared, sort_keys=True), Making(step, []))
        making.numbers.append(number)
    return list(groups.values())


def latest_step(member: Member) -> Step:
    return member.provenance[0] if member.provenance else {}


def method_name(step: Step) -> str:
    """Name the computation of a step, or give "" if it was none."""
    return str((step.get("method") or {}).get("name", ""))


def options(step: Step) -> str:
    """List the options with which a file was read, or with which a record was computed."""
    method = step.get("method") or {}
    return assignments(method.get("options") or step.get("options") or {})


def details(step: Step) -> str:
    """List what else a computation recorded, such as its filter and its score."""
    method = step.get("method") or {}
    return assignments({key: method[key] for key in method if key not in ("name", "options")})


def assignments(values: Any) -> str:
    if not isinstance(values, dict):  # a step from another store may hold anything
        return _as_json(values)
    given = {key: value for key, value in values.items() if value is not None}
    return ", ".join(f"{key}={_as_json(value)}" for key, value in given.items())


def _as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def runs_of(numbers: Sequence[int]) -> list[list[int]]:
    """Turn rising numbers into runs, each [first, last]."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return runs


def run_names(runs: Sequence[Sequence[int]], members: Sequence[Member]) -> str:
    """Name some members for a reader, as in "genes/1 to genes/30, species"."""
    names = []
    for first, last in runs[:_RUNS_NAMED]:
        ends = dict.fromkeys((members[first - 1].name, members[last - 1].name))
        names.append(" to ".join(ends))
    if len(runs) > _RUNS_NAMED:
        names.append("and others")
    return ", ".join(names)


def run_numbers(runs: Sequence[Sequence[int]]) -> str:
    """Write runs in full, in words that no spreadsheet takes for a date."""
    return "; ".join(str(first) if first == last else f"{first} to {last}" for first, last in runs)


def count_in(runs: Sequence[Sequence[int]]) -> int:
    return sum(last - first + 1 for first, last in runs)


def earlier_records(member: Member) -> Iterator[str]:
    """Follow a record with a single source back, one step at a time."""
    for step in member.provenance[1:]:
        yield f"{step['record']} ({origin(step)})"


def origin(step: Step) -> str:
    if name := method_name(step):
        return f"computed by {name}"
    if step.get("file"):
        return f"record {step['position']} of {step['file']}"
    return "added from a program"
