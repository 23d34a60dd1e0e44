"""What a store knows of a record beside its content, as it travels in our JSON."""

import json
from dataclasses import dataclass, field
from typing import Any, Self

from ..errors import InputError
from ..phylo.model.network import Network
from ..phylo.systems.system import System
from .text.missing import is_missing

_TEXTS = ("record", "action", "made_at", "made_by", "version")
_OPTIONAL = {"job": int, "method": dict, "dataset": int, "file": str, "sha256": str}
_OPTIONAL |= {"position": int, "options": dict}


@dataclass(frozen=True)
class RecordMetadata:
    tags: dict[str, str] = field(default_factory=dict)
    collections: list[str] = field(default_factory=list)
    provenance: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def of(cls, record: dict[str, Any]) -> Self:
        """From a record of the JSON, which anyone may have written."""
        tags, names = record.get("tags", {}), record.get("collections", [])
        steps = record.get("provenance", [])
        if not (isinstance(tags, dict) and _all(list(tags.values()), str | int | float)):
            raise InputError("its tags must be an object with a text for each key")
        if not _all(names, str):
            raise InputError("its collections must be a list of names")
        if not _all(steps, dict):
            raise InputError("its provenance must be a list of steps")
        texts = {key: str(value) for key, value in tags.items() if not is_missing(value)}
        return cls(texts, names, list(map(_step, steps)))


class Item(tuple[str, Network | System]):
    """A name and its subject, which has more to say to a format that can hold it."""

    carried = RecordMetadata()


def item(name: str, subject: Network | System, carried: RecordMetadata) -> Item:
    found = Item((name, subject))
    found.carried = carried
    return found


def _all(values: object, kind: Any) -> bool:
    return isinstance(values, list) and all(isinstance(own, kind) for own in values)


def _step(given: dict[str, Any]) -> dict[str, Any]:
    kinds: dict[str, Any] = dict.fromkeys(_TEXTS, str) | {"revision": int, "changed_sources": dict}
    kinds |= {name: kind | None for name, kind in _OPTIONAL.items()}
    kinds |= {"removed_sources": list, "purged_sources": int}
    usual = {"revision": 1, "changed_sources": {}, "removed_sources": [], "purged_sources": 0}
    step = {name: given.get(name, usual.get(name)) for name in kinds}
    for name in (name for name, kind in kinds.items() if not isinstance(step[name], kind)):
        raise InputError(f"in its provenance, {name} is missing or of the wrong kind")
    try:
        json.dumps(step, ensure_ascii=False, allow_nan=False).encode()
    except ValueError:
        raise InputError("its provenance holds a broken character, or NaN") from None
    if not _all(list(step["changed_sources"].values()), int):
        raise InputError("in its provenance, changed_sources must give revisions")
    if not _all(step["removed_sources"], str):
        raise InputError("in its provenance, removed_sources must be a list of names")
    return step
