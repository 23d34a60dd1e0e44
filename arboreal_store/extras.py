"""Optional dependencies."""

from importlib.util import find_spec

from .errors import MissingExtraError

_MODULES = {"postgres": "psycopg", "cluster": "distributed", "plot": "matplotlib"}


def require(extra: str, purpose: str) -> None:
    """Raise, with the command that installs it, unless the extra is there."""
    if find_spec(_MODULES[extra]) is None:
        raise MissingExtraError(
            f"{purpose} needs the {extra} extra; install it with: "
            f"pip install 'arboreal-store[{extra}]'"
        )
