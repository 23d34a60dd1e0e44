"""The bearer tokens, and the gate that asks for them."""

import os
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from .. import notices
from ..errors import ArborealError
from ..store.database.history import acting_for

_QUERIES = ("/v1/distance", "/v1/nearest")  # they are POSTs only because they have a body


@dataclass(frozen=True)
class Tokens:
    full: str = field(repr=False)
    read_only: str | None = field(default=None, repr=False)


def load_tokens(file: Path | None) -> Tokens:
    """From ARBOREAL_TOKEN, or else from a file that is generated on first use."""
    full = os.environ.get("ARBOREAL_TOKEN", "").strip()
    if not full:
        file = file or _usual_file()
        try:
            full = _token_in(file)
        except OSError as error:
            raise ArborealError(
                f"the token file {file} cannot be used ({error.strerror}); "
                "name another with --token-file, or set ARBOREAL_TOKEN"
            ) from None
        notices.note(f"the bearer token is in {file}")
    read_only = os.environ.get("ARBOREAL_READ_TOKEN", "").strip() or None
    if read_only == full:
        raise ArborealError("ARBOREAL_READ_TOKEN must differ from the full token")
    return Tokens(full, read_only)


def _usual_file() -> Path:
    try:
        home = os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config"
    except RuntimeError:
        raise ArborealError(
            "this user has no home to keep a token in; use --token-file, or set ARBOREAL_TOKEN"
        ) from None
    return Path(home, "arboreal", "token")


def _token_in(file: Path) -> str:
    if not file.exists():
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Linked into place when complete, since two daemons may start at once.
        draft = file.with_name(f".{file.name}.{secrets.token_hex(4)}")
        draft.touch(0o600, exist_ok=False)
        try:
            draft.write_text(secrets.token_urlsafe(32) + "\n")
            os.link(draft, file)
        except FileExistsError:
            pass
        finally:
            draft.unlink()
    status = file.stat()
    if os.name == "posix" and (status.st_mode & 0o077 or status.st_uid != os.geteuid()):
        raise ArborealError(
            f"others can read the token in {file}; delete it, or run chmod 600 on it"
        )
    if not (token := file.read_text().strip()):
        raise ArborealError(f"the token file {file} is empty; delete it to get a new token")
    return token


class Gate:
    """Stands before the router, so that no route can be added without it."""

    def __init__(self, app: ASGIApp, tokens: Tokens) -> None:
        self._app, self._tokens = app, tokens

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or scope["path"] == "/health":
            return await self._app(scope, receive, send)
        scheme, _, given = dict(scope["headers"]).get(b"authorization", b"").partition(b" ")
        full, read_only = (
            scheme.lower() == b"bearer"
            and bool(token)
            and secrets.compare_digest(given.strip(), (token or "").encode())
            for token in (self._tokens.full, self._tokens.read_only)
        )
        if not full and not read_only:
            message = "a valid token is needed, in the header Authorization: Bearer TOKEN"
            refusal = JSONResponse({"error": message}, 401, {"WWW-Authenticate": "Bearer"})
            return await refusal(scope, receive, send)
        if not full and scope.get("method") != "GET" and scope["path"] not in _QUERIES:
            refusal = JSONResponse({"error": "this token may only read"}, 403)
            return await refusal(scope, receive, send)
        scope.setdefault("state", {})["may_write"] = full
        acting = acting_for.set(f"http:{(scope.get('client') or ['unknown'])[0]}")
        try:
            return await self._app(scope, receive, send)
        finally:
            acting_for.reset(acting)
