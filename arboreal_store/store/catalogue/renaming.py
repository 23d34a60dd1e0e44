"""Renaming many records by a pattern."""

from ...errors import NotFoundError
from ..database.history import Change, named
from ..records.naming import check_new_names, set_names, template
from .filter import Filter
from .trash import chosen


def rename_all(change: Change, pattern: str, new: str, where: Filter) -> dict[str, str]:
    renamed = template(pattern, new)
    among = chosen(change.connection, Filter(name=pattern) if where == Filter() else where)
    matches = {id: (name, own) for name, id in among if (own := renamed(name)) is not None}
    if not matches:
        raise NotFoundError(
            f"no record {'' if where == Filter() else 'of those '}matches {pattern!r}"
        )
    changed = {id: pair for id, pair in matches.items() if pair[0] != pair[1]}
    names = {id: name for id, (_, name) in changed.items()}
    check_new_names(change, names)
    set_names(change, names)
    if changed:
        old = named(name for name, _ in changed.values())
        change.did(f"renamed {old} to {named(names.values())}", names)
    return dict(changed.values())
