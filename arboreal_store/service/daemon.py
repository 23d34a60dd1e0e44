"""The daemon: a pool of workers and an HTTP server, which run until a signal says to stop."""

import signal
import socket
import ssl
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread
from typing import TYPE_CHECKING, NoReturn

from .. import notices
from ..api.remote.address import is_loopback
from ..api.store import Store
from ..errors import ArborealError, StoreUnavailableError
from ..jobs.runtime.worker_pool import WorkerPool
from ..phylo.model.network import Network
from ..signals import stopping_signals
from ..store.database.location import locate
from ..store.database.transactions import Database
from . import policy

if TYPE_CHECKING:
    from .isolation.processes import ProcessPool

_POLL_SECONDS = 0.05
_REOPEN_SECONDS = 1
_HTTP_SHUTDOWN_SECONDS = 3


@dataclass(frozen=True)
class Settings:
    """The options of `arboreal daemon`."""

    host: str
    port: int
    workers: int
    drain: bool
    http: bool
    scheduler: str | None
    lease: float
    grace: float
    token_file: Path | None
    upload_bytes: int | None
    trusted_proxies: list[str]
    certificate: Path | None = None
    key: Path | None = None
    max_seconds: float | None = None  # of one request
    max_bytes: int | None = None  # of one request's process


def serve(location: str | None, settings: Settings) -> None:
    """Run the daemon until it gets a signal to stop, or with `drain` until no job is left."""
    stop = Event()
    for signal_number in signal.SIGINT, *stopping_signals():
        signal.signal(signal_number, lambda *_: stop.set())
    with ExitStack() as stack:
        pool = None
        if settings.http and not settings.drain:
            pool = _process_pool(location, settings, stack)  # first, because it forks
        # The workers have their own connections, so that requests cannot hold up a heartbeat.
        database = stack.enter_context(closing(Database(location)))
        store = stack.enter_context(Store(location, max_steps=policy.AT_ONCE_STEPS))
        workers = WorkerPool(
            database,
            settings.workers,
            settings.lease,
            settings.scheduler,
            drain=settings.drain,
        )
        if not _wait_for_database(database, stop, create=not settings.drain):
            return
        if pool:
            _start_http(store, settings, pool, stack)
        workers.start()
        notices.note(f"{settings.workers} workers are running the jobs of {database.location}")
        while not stop.wait(_POLL_SECONDS) and not (settings.drain and workers.drained):
            database.keep_up()
        workers.stop(settings.grace)
        if workers.failure:
            raise workers.failure
    notices.note("stopped")


def _wait_for_database(database: Database, stop: Event, *, create: bool) -> bool:
    """Try the database until it answers. Return False if the daemon is stopped first."""
    has_warned = False
    while not stop.is_set():
        try:
            with database.write(create=create):
                return True
        except StoreUnavailableError as error:
            if not has_warned:
                notices.warn(f"{error}; waiting")
                has_warned = True
            stop.wait(_REOPEN_SECONDS)
    return False


def _process_pool(location: str | None, settings: Settings, stack: ExitStack) -> "ProcessPool":
    from .isolation.launcher import Launcher
    from .isolation.processes import ProcessPool

    locate(location)  # a wrong location should be reported once, and by the daemon
    launcher = stack.enter_context(closing(Launcher(location)))
    limits = policy.RequestLimits.with_defaults(settings.max_seconds, settings.max_bytes)
    return ProcessPool(launcher, limits)


def _check_certificate(certificate: Path, key: Path | None) -> None:
    """Load the certificate before uvicorn does, which would ask for an encrypted key's password."""

    def refuse_password() -> NoReturn:
        raise ArborealError(
            f"TLS cannot use {key or certificate}: the key is encrypted, and a daemon cannot ask "
            "for its password; `openssl pkey -in KEY -out NEW` writes it unencrypted"
        )

    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, refuse_password)
    except OSError as error:
        cause = error.strerror
        if isinstance(error, ssl.SSLError):
            cause = "they are not a certificate and its key in PEM format"
        raise ArborealError(
            f"TLS cannot use {certificate} and {key or 'the key in it'}: {cause}"
        ) from None


def _start_http(store: Store, settings: Settings, pool: "ProcessPool", stack: ExitStack) -> None:
    import uvicorn

    from .app import create_app
    from .middleware.tokens import load_tokens

    if settings.certificate:
        _check_certificate(settings.certificate, settings.key)
    app = create_app(store, load_tokens(settings.token_file), settings.upload_bytes, pool)
    listener = stack.enter_context(_listen(settings.host, settings.port))
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        proxy_headers=True,
        # uvicorn takes * for every address only where it stands alone.
        forwarded_allow_ips="*" if "*" in settings.trusted_proxies else settings.trusted_proxies,
        lifespan="off",
        timeout_graceful_shutdown=_HTTP_SHUTDOWN_SECONDS,
        ssl_certfile=settings.certificate,
        ssl_keyfile=settings.key,
    )
    config.load()
    if not settings.certificate and not is_loopback(settings.host):
        notices.warn(
            f"other machines can reach {settings.host}, and without TLS the tokens travel in the "
            "clear; use --tls-cert and --tls-key, or a proxy that has TLS"
        )
    server = uvicorn.Server(config)
    _start_thread("http", lambda: server.run([listener]), stack)
    stack.callback(setattr, server, "should_exit", True)  # this runs before the thread is joined
    notices.note(f"listening on {_url(settings, listener)}")
    _start_thread("warming", lambda: _warm(store), stack)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise ArborealError(
            f"cannot listen on {host}:{port} ({error.strerror}); choose another --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(settings: Settings, listener: socket.socket) -> str:
    scheme = "https" if settings.certificate else "http"
    host = f"[{settings.host}]" if listener.family == socket.AF_INET6 else settings.host
    _, port, *_ = listener.getsockname()  # with --port 0, the system has chosen it
    return f"{scheme}://{host}:{port}"


def _start_thread(name: str, target: Callable[[], None], stack: ExitStack) -> None:
    thread = Thread(target=target, name=name, daemon=True)
    thread.start()
    stack.callback(thread.join)


def _warm(store: Store) -> None:
    """Load the kernels and the index now, so that the first client need not wait for them."""
    with suppress(ArborealError), notices.collecting():
        for _ in range(2):  # the second query builds the dictionaries
            store.nearest(Network([("", "a"), ("", "b")]), 1, min_shared=0)
