"""One call, in a thread of its own: it is applied at most once, and its events go to the client."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, suppress
from contextvars import ContextVar
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from ... import errors, notices
from ...api.matrix import Matrix
from ...api.remote import subjects, wire
from ...api.store import Store
from ...store.database import caller, requests
from ...version import VERSION
from ..served_methods import MalformedCall
from . import long_work
from .body import CallBody
from .methods import BoundCall, asked, by_name

_PROGRESS_SECONDS = 0.1
_ANSWER_SECONDS = 3.0  # for which an attempt that has just committed may still be ending
_UNANSWERED = (
    "the change was made, once, but the daemon stopped before it could answer; "
    "`arboreal log` shows it"
)
_KEY_REUSED = (
    "this Idempotency-Key was already used for a change with another method, other arguments or "
    "other files, so this request was not applied; give each new request a new key"
)

on_following: ContextVar[Callable[[], None] | None] = ContextVar("on_following", default=None)
"""Called when all that is left of a call is to wait for the job that it submitted."""


class ClientGone(BaseException):
    """The client has left. Like Ctrl-C, this passes through whatever handles errors."""


class RunningCall:
    """`send` takes a line and the error in it. It raises `ClientGone` if nobody listens."""

    def __init__(
        self,
        store: Store,
        send: Callable[[bytes, Exception | None], None],
        key: str | None,
        turn: AbstractContextManager[object],
        client_version: str,
    ) -> None:
        self._store, self._send, self._client_version = store, send, client_version
        self._key = key
        stored_key = f"{caller.identity()} {key or secrets.token_hex(16)}"
        self._request = caller.Request(stored_key, self._following, turn)
        self._said: list[bytes] = []
        self._due = 0.0

    def run(self, method: str, stream: IO[bytes], *, with_files: bool) -> None:
        caller.request.set(self._request)
        with suppress(ClientGone), notices.listening(self._notice):
            try:
                body = CallBody(stream, with_files=with_files)
                arguments = by_name(self._store, method, body)
                if self._may_be_a_retry:
                    self._request.digest = body.digest(method, arguments)
                with TemporaryDirectory(prefix="arboreal-") as folder:
                    self._once(lambda: asked(self._store, method, body, Path(folder)))
            except Exception as error:
                own = self._presentable(error)
                self._send(wire.line(wire.of_error(own)), own)

    @property
    def _may_be_a_retry(self) -> bool:
        """Only the keys of changes are kept."""
        return self._key is not None and caller.may("write")

    def _once(self, ask: Callable[[], BoundCall]) -> None:
        if self._replayed():
            return
        try:
            result = long_work.outcome(ask(), self._progress)
        except Exception:
            # An earlier attempt may have committed meanwhile, and be the cause.
            if self._request.noted:
                raise
            self._request.job_id = None
            if self._replayed():
                return
            if self._request.job_id is None:
                raise
            result = long_work.outcome(ask(), self._progress)
        if isinstance(result, Matrix):
            bands = map(subjects.of_array, result._bands())
            self._stream({"rows": result.rows, "columns": result.columns}, bands)
        elif isinstance(result, Iterator):
            with closing(result):  # type: ignore[type-var]
                self._stream(None, map(wire.encoded, result))
        else:
            answer = wire.line({"result": wire.encoded(result)})
            if self._request.noted and self._request.job_id is None:
                with suppress(errors.StoreError), self._store._database.write() as connection:
                    requests.keep_answer(
                        connection, self._request.key, b"".join([*self._said, answer])
                    )
            self._send(answer, None)

    def _replayed(self) -> bool:
        """Send what an earlier attempt answered. If it submitted a job, this one follows that."""
        deadline, request = time.monotonic() + _ANSWER_SECONDS, self._request
        while time.monotonic() < deadline:
            if (applied := self._earlier_attempt()) is None:
                return False
            if applied.digest not in (None, request.digest):
                raise errors.ConflictError(_KEY_REUSED)
            request.noted, request.job_id = True, applied.job_id
            if applied.job_id:
                return False
            if applied.answer:
                self._send(applied.answer, None)
                return True
            time.sleep(0.05)
        raise errors.StoreError(_UNANSWERED)

    def _earlier_attempt(self) -> requests.Applied | None:
        if not self._may_be_a_retry:
            return None
        with self._store._database.read() as connection:
            applied = requests.lookup(connection, self._request.key)
            if applied is None and caller.identity() != caller.actor():
                # Release 1.1 kept the keys of the daemon's own token under the client's address.
                applied = requests.lookup(connection, f"{caller.actor()} {self._key}")
        return applied

    def _stream(self, head: Any, items: Iterator[Any]) -> None:
        self._send(wire.line({"stream": head}), None)
        for item in items:
            self._send(wire.line({"item": item}), None)
        self._send(wire.line({"end": True}), None)

    def _notice(self, kind: str, message: str) -> None:
        self._said.append(text := wire.line({kind: message}))
        with suppress(ClientGone):  # a change that is made must still keep its answer
            self._send(text, None)

    def _progress(self, step: str, done: float) -> None:
        if (now := time.monotonic()) > self._due:
            self._due = now + _PROGRESS_SECONDS
            self._send(wire.line({"progress": [step, float(done)]}), None)

    def _following(self, id: int) -> None:
        self._send(wire.line({"job": id}), None)
        if self._request.job_id and (tell := on_following.get()):
            tell()
        if self._request.job_id and not self._store.jobs.daemons():
            notices.warn(f"no daemon has workers, so job {id} waits until one has")

    def _presentable(self, error: Exception) -> Exception:
        if isinstance(error, MalformedCall | TypeError) and _later(self._client_version):
            return errors.StoreTooOldError(
                f"the daemon runs release {VERSION}, and must be upgraded for this: {error}"
            )
        if isinstance(error, errors.ArborealError | TypeError):
            return error
        if isinstance(error, MemoryError):
            return errors.LimitError("the daemon has not enough memory for this")
        notices.logger.error("a call failed", exc_info=error)
        return errors.ArborealError("internal error; the daemon's log has the details")


def _later(version: str) -> bool:
    own, theirs = ([part.zfill(9) for part in text.split(".")] for text in (VERSION, version))
    return theirs > own
