"""What a store knows of a record beside its content, as it travels in our JSON."""

import json
from dataclasses import dataclass, field
from typing import Any, Self

from ..errors import InputError
from ..phylo.model.network import Network
from ..phylo.systems.system import System
from .text.missing import is_missing

_STEP_TYPES: dict[str, Any] = {
    "record": str,
    "action": str,
    "made_at": str,
    "made_by": str,
    "version": str,
    "revision": int,
    "changed_sources": dict,
    "job": int | None,
    "method": dict | None,
    "dataset": int | None,
    "file": str | None,
    "sha256": str | None,
    "position": int | None,
    "options": dict | None,
    "removed_sources": list,
    "purged_sources": int,
}


@dataclass(frozen=True)
class RecordMetadata:
    tags: dict[str, str] = field(default_factory=dict)
    collections: list[str] = field(default_factory=list)
    provenance: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def of(cls, record: dict[str, Any]) -> Self:
        """Take the metadata from a record of the JSON, which anyone may have written."""
        tags = record.get("tags", {})
        collections = record.get("collections", [])
        steps = record.get("provenance", [])
        if not (isinstance(tags, dict) and _is_list_of(list(tags.values()), str | int | float)):
            raise InputError("the record's tags must be an object with a text for each key")
        if not _is_list_of(collections, str):
            raise InputError("the record's collections must be a list of names")
        if not _is_list_of(steps, dict):
            raise InputError("the record's provenance must be a list of steps")
        tag_texts = {key: str(value) for key, value in tags.items() if not is_missing(value)}
        return cls(tag_texts, collections, [_checked_step(step) for step in steps])


class Item(tuple[str, Network | System]):
    """A pair of a name and its subject, with metadata for a format that can hold that too."""

    carried = RecordMetadata()


def item(name: str, subject: Network | System, carried: RecordMetadata) -> Item:
    pair = Item((name, subject))
    pair.carried = carried
    return pair


def _is_list_of(values: object, kind: Any) -> bool:
    return isinstance(values, list) and all(isinstance(value, kind) for value in values)


def _checked_step(written: dict[str, Any]) -> dict[str, Any]:
    """Give one step of a provenance with exactly the known keys, each of the right type."""
    defaults = {"revision": 1, "changed_sources": {}, "removed_sources": [], "purged_sources": 0}
    step = {name: written.get(name, defaults.get(name)) for name in _STEP_TYPES}
    for name, kind in _STEP_TYPES.items():
        if not isinstance(step[name], kind):
            raise InputError(f"in the record's provenance, {name} is missing or of the wrong kind")
    try:
        json.dumps(step, ensure_ascii=False, allow_nan=False).encode()
    except ValueError:
        raise InputError("the record's provenance holds a broken character, or NaN") from None
    if not _is_list_of(list(step["changed_sources"].values()), int):
        raise InputError("in the record's provenance, changed_sources must give revisions")
    if not _is_list_of(step["removed_sources"], str):
        raise InputError("in the record's provenance, removed_sources must be a list of names")
    return step
