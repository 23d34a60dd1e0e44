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
from ...api.remote import wire
from ...api.store import Store
from ...formats import subjects
from ...store.database import caller, requests
from ...version import VERSION
from ..served_methods import MalformedCall
from ..statuses import INTERNAL_ERROR
from .body import CallBody
from .long_work import run_call
from .methods import BoundCall, arguments_by_name, bind_call

_PROGRESS_SECONDS = 0.1
_ANSWER_SECONDS = 3.0  # for which an attempt that has just committed may still be ending
_POLL_SECONDS = 0.05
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
    """Runs one call, and sends each of its events as a line.

    `send` takes a line and the error in it, if any. It raises `ClientGone` if nobody listens.
    """

    def __init__(
        self,
        store: Store,
        send: Callable[[bytes, Exception | None], None],
        key: str | None,
        turn: AbstractContextManager[object],
        client_version: str,
    ) -> None:
        self._store = store
        self._send = send
        self._key = key
        self._client_version = client_version
        stored_key = f"{caller.identity()} {key or secrets.token_hex(16)}"
        self._request = caller.Request(stored_key, self._announce_job, turn)
        self._notice_lines: list[bytes] = []
        self._next_progress_at = 0.0

    def run(self, method: str, stream: IO[bytes], *, with_files: bool) -> None:
        caller.request.set(self._request)
        with suppress(ClientGone), notices.listening(self._send_notice):
            try:
                body = CallBody(stream, with_files=with_files)
                arguments = arguments_by_name(self._store, method, body)
                if self._may_be_a_retry:
                    self._request.digest = body.digest(method, arguments)
                with TemporaryDirectory(prefix="arboreal-") as folder:
                    self._apply_once(lambda: bind_call(self._store, method, body, Path(folder)))
            except Exception as error:
                shown = self._error_for_client(error)
                self._send(wire.line(wire.of_error(shown)), shown)

    @property
    def _may_be_a_retry(self) -> bool:
        """Only the keys of changes are kept, so a token that may only read has none stored."""
        return self._key is not None and caller.may("write")

    def _apply_once(self, bind: Callable[[], BoundCall]) -> None:
        if self._replay_earlier_answer():
            return
        try:
            result = run_call(bind(), self._send_progress)
        except Exception:
            if self._request.noted:
                raise
            # An earlier attempt may have committed meanwhile, and be the cause of this error.
            self._request.job_id = None
            if self._replay_earlier_answer():
                return
            if self._request.job_id is None:
                raise
            result = run_call(bind(), self._send_progress)  # this follows the earlier job
        self._send_result(result)

    def _replay_earlier_answer(self) -> bool:
        """Send what an earlier attempt answered, and tell whether there was such an answer.

        If the earlier attempt submitted a job, note that job, so that this attempt follows it.
        """
        deadline = time.monotonic() + _ANSWER_SECONDS
        while time.monotonic() < deadline:
            earlier = self._earlier_attempt()
            if earlier is None:
                return False
            if earlier.digest not in (None, self._request.digest):
                raise errors.ConflictError(_KEY_REUSED)
            self._request.noted = True
            self._request.job_id = earlier.job_id
            if earlier.job_id:
                return False
            if earlier.answer:
                self._send(earlier.answer, None)
                return True
            time.sleep(_POLL_SECONDS)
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

    def _send_result(self, result: Any) -> None:
        if isinstance(result, Matrix):
            bands = map(subjects.of_array, result._bands())
            labels = {"rows": result.rows, "columns": result.columns}
            self._send_stream(labels | {"normalized": result._normalized}, bands)
        elif isinstance(result, Iterator):
            with closing(result):  # type: ignore[type-var]
                self._send_stream(None, map(wire.encoded, result))
        else:
            result_line = wire.line({"result": wire.encoded(result)})
            if self._request.noted and self._request.job_id is None:
                self._keep_answer(result_line)
            self._send(result_line, None)

    def _keep_answer(self, result_line: bytes) -> None:
        """Store the answer to a change, for a client that loses its connection and asks again."""
        answer = b"".join([*self._notice_lines, result_line])
        with suppress(errors.StoreError), self._store._database.write() as connection:
            requests.keep_answer(connection, self._request.key, answer)

    def _send_stream(self, head: Any, items: Iterator[Any]) -> None:
        self._send(wire.line({"stream": head}), None)
        for item in items:
            self._send(wire.line({"item": item}), None)
        self._send(wire.line({"end": True}), None)

    def _send_notice(self, kind: str, message: str) -> None:
        line = wire.line({kind: message})
        self._notice_lines.append(line)
        with suppress(ClientGone):  # a change that is made must still keep its answer
            self._send(line, None)

    def _send_progress(self, step: str, done: float) -> None:
        now = time.monotonic()
        if now > self._next_progress_at:
            self._next_progress_at = now + _PROGRESS_SECONDS
            self._send(wire.line({"progress": [step, float(done)]}), None)

    def _announce_job(self, job_id: int) -> None:
        self._send(wire.line({"job": job_id}), None)
        if not self._request.job_id:  # the call waits for a job that it did not submit
            return
        if notify := on_following.get():
            notify()
        if not self._store.jobs.daemons():
            notices.warn(
                f"no daemon has workers, so job {job_id} waits until a daemon with workers starts"
            )

    def _error_for_client(self, error: Exception) -> Exception:
        if isinstance(error, MalformedCall | TypeError) and _is_later_release(self._client_version):
            return errors.StoreTooOldError(
                f"the daemon runs release {VERSION}, and must be upgraded for this: {error}"
            )
        if isinstance(error, errors.ArborealError | TypeError):
            return error
        if isinstance(error, MemoryError):
            return errors.LimitError("the daemon does not have enough memory for this request")
        notices.logger.error("a call failed", exc_info=error)
        return errors.ArborealError(INTERNAL_ERROR)


def _is_later_release(version: str) -> bool:
    return _version_key(version) > _version_key(VERSION)


def _version_key(version: str) -> list[str]:
    """Pad each part with zeros, so that numbers compare rightly and other text does not fail."""
    return [part.zfill(9) for part in version.split(".")]
