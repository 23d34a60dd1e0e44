"""The bearer tokens, and the check that every request carries one."""

import os
import secrets
import stat
from dataclasses import dataclass, field
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from ... import notices
from ...api.remote.address import usual_token_file
from ...api.store import Store
from ...errors import AccessError, ArborealError, StoreError
from ...store.database.caller import Caller, acting_for
from ...store.tokens import PREFIX
from .body_limit import ATTACHING_CALL

# A read-only token may POST to these. A call is refused later, if it comes to write.
_QUERY_PATHS = ("/v1/distance", "/v1/nearest", "/v1/call/")


@dataclass(frozen=True)
class Tokens:
    full: str = field(repr=False)
    read_only: str | None = field(default=None, repr=False)


def load_tokens(file: Path | None) -> Tokens:
    """Take the full token from ARBOREAL_TOKEN, or from a file that is generated on first use."""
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
    if file := usual_token_file():
        return file
    raise ArborealError(
        "this user has no home folder to keep a token in; use --token-file, or set ARBOREAL_TOKEN"
    )


def _token_in(file: Path) -> str:
    if not file.exists():
        _create_token_file(file)
    if _is_open_to_others(file):
        raise ArborealError(
            f"others can read the token in {file}; delete the file, or run chmod 600 on it"
        )
    token = file.read_text().strip()
    if not token:
        raise ArborealError(f"the token file {file} is empty; delete it to get a new token")
    return token


def _create_token_file(file: Path) -> None:
    """Write a draft and link it into place when complete, since two daemons may start at once."""
    file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = file.with_name(f".{file.name}.{secrets.token_hex(4)}")
    draft.touch(0o600, exist_ok=False)
    try:
        draft.write_text(secrets.token_urlsafe(32) + "\n")
        os.link(draft, file)
    except FileExistsError:
        pass
    finally:
        draft.unlink()


def _is_open_to_others(file: Path) -> bool:
    status = file.stat()
    if os.name != "posix":
        return False
    return bool(status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)) or status.st_uid != os.geteuid()


class TokenCheck:
    """Stands before the router, so that no route can be added without it."""

    def __init__(self, app: ASGIApp, tokens: Tokens, store: Store) -> None:
        self._app = app
        self._tokens = tokens
        self._store = store

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or scope["path"] == "/health":
            return await self._app(scope, receive, send)
        try:
            caller = await self._caller(scope)
        except AccessError as error:
            refusal = JSONResponse({"error": str(error)}, 401, {"WWW-Authenticate": "Bearer"})
            return await refusal(scope, receive, send)
        except StoreError:  # its message must not reach someone who may have no token
            refusal = JSONResponse({"error": "the database does not answer"}, 503)
            return await refusal(scope, receive, send)
        reads = scope.get("method") == "GET" or scope["path"].startswith(_QUERY_PATHS)
        attaches = scope["path"] == ATTACHING_CALL  # refused before gigabytes have arrived
        if caller.may == "read" and (attaches or not reads):
            refusal = JSONResponse({"error": "this token may only read"}, 403)
            return await refusal(scope, receive, send)
        with acting_for(caller):
            return await self._app(scope, receive, send)

    async def _caller(self, scope: Scope) -> Caller:
        token = _bearer_token(scope)
        client = scope.get("client")
        host = client[0] if client else "unknown"
        if secrets.compare_digest(token, self._tokens.full.encode()):
            return Caller(f"http:{host}", "purge", token="http:full")
        if secrets.compare_digest(token, (self._tokens.read_only or "").encode()):
            return Caller(f"http:{host}", "read", token="http:read")
        text = token.decode(errors="replace")
        if text.startswith(PREFIX):
            # Looked up for each request, so that revoking a token acts at once on every daemon.
            user = await run_in_threadpool(self._store.tokens._caller, text)
            if user:
                return user
        raise AccessError("a valid token is needed, and this one is not known here")


def _bearer_token(scope: Scope) -> bytes:
    authorization: bytes = dict(scope["headers"]).get(b"authorization", b"")
    scheme, _, credentials = authorization.partition(b" ")
    token = credentials.strip()
    if scheme.lower() != b"bearer" or not token:
        raise AccessError("a valid token is needed, in the header Authorization: Bearer TOKEN")
    return token
