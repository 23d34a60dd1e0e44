"""How the records of a bundle were made, in words."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...results.catalogue import Provenance
from ..versions.manifest import Member
from ..versions.sources import Runs

_RUNS_NAMED = 10


class Making(NamedTuple):
    """Records that were made together, and in the same way."""

    step: Provenance  # that of the first record
    numbers: list[int]


def makings(members: Sequence[Member]) -> list[Making]:
    """Group the records by the step that made them, in the order of their first records."""
    groups: dict[str, Making] = {}
    for number, member in enumerate(members, 1):
        step = steps(member)[0]
        shared = replace(step, record="", position=None, revision=1)
        groups.setdefault(repr(shared), Making(step, [])).numbers.append(number)
    return list(groups.values())


def steps(member: Member) -> list[Provenance]:
    """Give a record's provenance, without the latest steps if they only moved it between stores."""
    later = member.provenance[:-1]
    computed = (place for place, step in enumerate(later) if step.method)
    return member.provenance[next(computed, len(later)) :]


def method_name(step: Provenance) -> str:
    """Name the computation of a step, or give "" if it was none."""
    return str((step.method or {}).get("name", ""))


def origin(step: Provenance) -> str:
    if step.method:
        return f"computed by {method_name(step)}"
    return f"read from {step.file}" if step.file else "added by a program"


def options(step: Provenance) -> str:
    """List the options with which a record was computed, or with which its file was read."""
    return _assignments((step.method or {}).get("options") or step.options or {})


def choice(step: Provenance) -> str:
    """List the filters that chose the input of a computation."""
    return _assignments((step.method or {}).get("where") or {})


def details(step: Provenance) -> str:
    """List what else a computation recorded, such as its score."""
    method = step.method or {}
    told_elsewhere = ("name", "options", "where")
    return _assignments({key: method[key] for key in method if key not in told_elsewhere})


def earlier_records(member: Member) -> str:
    """Follow a record with a single source back, one step at a time."""
    return ", from ".join(f"{step.record} ({origin(step)})" for step in steps(member)[1:])


def _assignments(values: Any) -> str:
    if not isinstance(values, dict):  # a step from another store may hold anything
        return _as_json(values)
    given = {key: value for key, value in values.items() if value is not None}
    return ", ".join(f"{key}={_as_json(value)}" for key, value in given.items())


def _as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def run_names(runs: Runs, members: Sequence[Member]) -> str:
    """Name some members for a reader, as in "genes/1 to genes/30, species"."""
    names = []
    for first, last in runs[:_RUNS_NAMED]:
        ends = dict.fromkeys((members[first - 1].name, members[last - 1].name))
        names.append((" to " if last > first + 1 else ", ").join(ends))
    if len(runs) > _RUNS_NAMED:
        names.append("and others")
    return ", ".join(names)


def run_numbers(runs: Runs) -> str:
    """Write runs in full, in words that no spreadsheet takes for a date."""
    return "; ".join(str(first) if first == last else f"{first} to {last}" for first, last in runs)


def count_in(runs: Runs) -> int:
    return sum(last - first + 1 for first, last in runs)
