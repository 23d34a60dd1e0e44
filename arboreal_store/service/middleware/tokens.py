"""The bearer tokens, and the gate that asks for them."""

import os
import secrets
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

# POSTs that may only read. A call is refused if it comes to write.
_QUERIES = ("/v1/distance", "/v1/nearest", "/v1/call/")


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
    if file := usual_token_file():
        return file
    raise ArborealError(
        "this user has no home to keep a token in; use --token-file, or set ARBOREAL_TOKEN"
    )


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


class TokenCheck:
    """Stands before the router, so that no route can be added without it."""

    def __init__(self, app: ASGIApp, tokens: Tokens, store: Store) -> None:
        self._app, self._tokens, self._store = app, tokens, store

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or scope["path"] == "/health":
            return await self._app(scope, receive, send)
        try:
            caller = await self._caller(scope)
        except AccessError as error:
            refusal = JSONResponse({"error": str(error)}, 401, {"WWW-Authenticate": "Bearer"})
            return await refusal(scope, receive, send)
        except StoreError:  # whose message is not for someone who may have no token
            refusal = JSONResponse({"error": "the database does not answer"}, 503)
            return await refusal(scope, receive, send)
        reads = scope.get("method") == "GET" or scope["path"].startswith(_QUERIES)
        if caller.may == "read" and not reads:
            refusal = JSONResponse({"error": "this token may only read"}, 403)
            return await refusal(scope, receive, send)
        with acting_for(caller):
            return await self._app(scope, receive, send)

    async def _caller(self, scope: Scope) -> Caller:
        scheme, _, rest = dict(scope["headers"]).get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer" or not (given := rest.strip()):
            raise AccessError("a valid token is needed, in the header Authorization: Bearer TOKEN")
        name = f"http:{(scope.get('client') or ['unknown'])[0]}"
        if secrets.compare_digest(given, self._tokens.full.encode()):
            return Caller(name, "purge", token="http:full")
        if secrets.compare_digest(given, (self._tokens.read_only or "").encode()):
            return Caller(name, "read", token="http:read")
        # Looked up for each request, so that revoking one acts at once on every daemon.
        if (text := given.decode(errors="replace")).startswith(PREFIX) and (
            named := await run_in_threadpool(self._store.tokens._caller, text)
        ):
            return named
        raise AccessError("a valid token is needed, and this one is not known here")
