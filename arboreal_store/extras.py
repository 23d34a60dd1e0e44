"""Optional dependencies."""

import shlex
import sys
from importlib.util import find_spec

from .errors import MissingExtraError

_MODULES = {
    "postgres": ["psycopg"],
    "cluster": ["distributed"],
    "plot": ["matplotlib"],
    "pandas": ["pandas"],
}


def require(extra: str, purpose: str) -> None:
    """Raise, with the command that installs it, unless the extra is there."""
    if not all(map(find_spec, _MODULES[extra])):
        raise MissingExtraError(
            f"{purpose} needs the {extra} extra; install it with: "
            f"{shlex.quote(sys.executable)} -m pip install 'arboreal-store[{extra}]'"
        )
