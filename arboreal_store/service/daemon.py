"""The daemon: a crew of workers and an HTTP server, until a signal says to stop."""

import signal
import socket
import ssl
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
from .middleware import limits

if TYPE_CHECKING:
    from .isolation.processes import ProcessPool


@dataclass(frozen=True)
class Settings:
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
    max_bytes: int | None = None


def serve(location: str | None, settings: Settings) -> None:
    stop = Event()
    for number in signal.SIGINT, *stopping_signals():
        signal.signal(number, lambda *_: stop.set())
    with ExitStack() as stack:
        pool = None
        if settings.http and not settings.drain:
            pool = _process_pool(location, settings, stack)  # first, because it forks
        # Connections of their own, so that no crowd of requests can hold up a heartbeat.
        database = stack.enter_context(closing(Database(location)))
        store = stack.enter_context(Store(location, max_steps=policy.AT_ONCE_STEPS))
        crew = WorkerPool(
            database,
            settings.workers,
            settings.lease,
            settings.scheduler,
            drain=settings.drain,
        )
        if not _opened(database, stop, create=not settings.drain):
            return
        if pool:
            _start_http(store, settings, pool, stack)
        crew.start()
        notices.note(f"{settings.workers} workers are running the jobs of {database.location}")
        while not stop.wait(0.05) and not (settings.drain and crew.drained):
            database.keep_up()
        crew.stop(settings.grace)
        if crew.failure:
            raise crew.failure
    notices.note("stopped")


def _opened(database: Database, stop: Event, *, create: bool) -> bool:
    said = False
    while not stop.is_set():
        try:
            with database.write(create=create):
                return True
        except StoreUnavailableError as error:
            if not said:
                notices.warn(f"{error}; waiting")
            said = True
            stop.wait(1)
    return False


def _process_pool(location: str | None, settings: Settings, stack: ExitStack) -> "ProcessPool":
    from .isolation.launcher import Launcher
    from .isolation.processes import ProcessPool

    locate(location)  # a wrong one should be reported once, and by the daemon
    launcher = stack.enter_context(closing(Launcher(location)))
    return ProcessPool(launcher, policy.RequestLimits.of(settings.max_seconds, settings.max_bytes))


def _check_certificate(certificate: Path, key: Path | None) -> None:
    """uvicorn would let OpenSSL ask at the terminal for the password of an encrypted key."""

    def refuse_password() -> NoReturn:
        raise ArborealError(
            f"TLS cannot use {key or certificate}: the key is encrypted, and a daemon cannot ask "
            "for its password; `openssl pkey -in KEY -out NEW` writes it unencrypted"
        )

    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, refuse_password)
    except OSError as error:
        cause = "they are no PEM certificate and its key"
        raise ArborealError(
            f"TLS cannot use {certificate} and {key or 'the key in it'}: "
            f"{cause if isinstance(error, ssl.SSLError) else error.strerror}"
        ) from None


def _start_http(store: Store, settings: Settings, pool: "ProcessPool", stack: ExitStack) -> None:
    import uvicorn

    from .app import create_app
    from .middleware.tokens import load_tokens

    if settings.certificate:
        _check_certificate(settings.certificate, settings.key)
    upload_bytes = settings.upload_bytes or limits.UPLOAD_BYTES
    app = create_app(store, load_tokens(settings.token_file), upload_bytes, pool)
    host, six = settings.host, ":" in settings.host
    try:
        family = socket.AF_INET6 if six else socket.AF_INET
        listener = stack.enter_context(socket.create_server((host, settings.port), family=family))
    except OSError as error:
        raise ArborealError(
            f"cannot listen on {host}:{settings.port} ({error.strerror}); choose another --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        proxy_headers=True,
        # uvicorn takes * for every address only where it stands alone.
        forwarded_allow_ips="*" if "*" in settings.trusted_proxies else settings.trusted_proxies,
        lifespan="off",
        timeout_graceful_shutdown=3,
        ssl_certfile=settings.certificate,
        ssl_keyfile=settings.key,
    )
    config.load()
    if not settings.certificate and not is_loopback(host):
        notices.warn(
            f"{host} is beyond this machine, and without TLS the tokens travel in the clear; "
            "use --tls-cert and --tls-key, or a proxy that has TLS"
        )
    server = uvicorn.Server(config)
    thread = Thread(target=server.run, args=([listener],), name="http", daemon=True)
    thread.start()
    stack.callback(thread.join)
    stack.callback(setattr, server, "should_exit", True)
    scheme, port = "https" if settings.certificate else "http", listener.getsockname()[1]
    notices.note(f"listening on {scheme}://{f'[{host}]' if six else host}:{port}")
    warming = Thread(target=_warm, args=(store,), name="warming", daemon=True)
    warming.start()
    stack.callback(warming.join)


def _warm(store: Store) -> None:
    """Load the kernels and the index now, so that the first client need not wait for them."""
    with suppress(ArborealError), notices.collecting():
        for _ in range(2):  # the second query builds the dictionaries
            store.nearest(Network([("", "a"), ("", "b")]), 1, min_shared=0)
