"""Which store is meant. It imports nothing heavy, so that commands on files can ask."""

import os

DEFAULT = "arboreal.db"


def chosen(given: str | os.PathLike[str] | None) -> str:
    return os.fspath(given or os.environ.get("ARBOREAL_DB") or DEFAULT)


def is_daemon(given: str | os.PathLike[str] | None) -> bool:
    return chosen(given).lower().startswith(("http://", "https://"))


def surely_absent(given: str | None) -> bool:
    return chosen(given) == DEFAULT and not os.path.lexists(DEFAULT)
