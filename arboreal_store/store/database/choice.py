"""Which store is meant. This imports nothing heavy, so that commands on files can ask."""

import os

DEFAULT = "arboreal.db"


def chosen(location: str | os.PathLike[str] | None) -> str:
    return os.fspath(location or os.environ.get("ARBOREAL_DB") or DEFAULT)


def is_daemon(location: str | os.PathLike[str] | None) -> bool:
    return chosen(location).lower().startswith(("http://", "https://"))


def surely_absent(location: str | None) -> bool:
    return chosen(location) == DEFAULT and not os.path.lexists(DEFAULT)
