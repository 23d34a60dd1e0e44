"""Renaming many records by a pattern."""

from ...errors import NotFoundError
from ..database.history import Change, named
from ..records.naming import check_new_names, set_names, template
from .filter import Filter
from .trash import chosen


def rename_all(change: Change, pattern: str, new: str, where: Filter) -> dict[str, str]:
    """Rename the records that pass the filter and match the pattern. Map old names to new."""
    renamed = template(pattern, new)
    has_filter = where != Filter()
    candidates = chosen(change.connection, where if has_filter else Filter(name=pattern))
    old_names = {}
    new_names = {}
    any_matched = False
    for name, id in candidates:
        new_name = renamed(name)
        if new_name is None:
            continue
        any_matched = True
        if new_name != name:
            old_names[id] = name
            new_names[id] = new_name
    if not any_matched:
        subject = "no record that passes the filters" if has_filter else "no record"
        raise NotFoundError(f"{subject} matches {pattern!r}")
    check_new_names(change, new_names)
    set_names(change, new_names)
    if new_names:
        change.did(f"renamed {named(old_names.values())} to {named(new_names.values())}", new_names)
    return {old_names[id]: new_name for id, new_name in new_names.items()}
