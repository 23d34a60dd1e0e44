"""Commands for whoever runs a server: daemon, compile and tokens."""

import os
from functools import partial
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

import arboreal_store as api
from arboreal_store.errors import UsageError

from .. import panels
from ..console import progress_bar, say, show_notices, tell
from ..options import common
from ..options.jobs import parse_bytes, parse_seconds
from ..options.output import ResultOutput, TableOutput
from ..options.store import Db, OpenStore, check_client_options
from ..registration import command, group_app
from ..typed_flags import no_effect

app = Typer()
tokens = group_app(
    """Create, list and revoke the tokens of a daemon's users.

    A token lets one person use a store through a daemon. These commands run only on the server.
    """
)
app.add_typer(tokens, name="tokens", rich_help_panel=panels.ADMINISTRATION)

Holder = Annotated[
    str, Argument(metavar="NAME", help="The person who holds the token, as the log names them.")
]

_job_option = partial(Option, rich_help_panel="Running jobs")
_http_option = partial(Option, rich_help_panel="Serving HTTP")

_HTTP_OPTIONS = (
    "host",
    "port",
    "token_file",
    "max_upload",
    "trusted_proxy",
    "tls_cert",
    "tls_key",
    "max_time",
    "max_memory",
)
_LOOPBACK = "127.0.0.1,::1"


@command(
    app,
    "daemon",
    "arboreal daemon --workers 4",
    "arboreal daemon --drain",
    panel=panels.ADMINISTRATION,
)
def daemon(
    threads: common.Threads,
    db: Db = None,
    host: Annotated[
        str, _http_option(metavar="ADDRESS", help="Listen on this address.")
    ] = "127.0.0.1",
    port: Annotated[
        int, _http_option(min=0, max=65535, help="Listen on this port. With 0, take any free port.")
    ] = 8470,
    workers: Annotated[
        int, _job_option(min=0, max=1000, help="Run N jobs at a time. With 0, only serve HTTP.")
    ] = 2,
    drain: Annotated[
        bool, _job_option("--drain", help="Run the queued jobs and exit, without serving HTTP.")
    ] = False,
    http: Annotated[bool, _http_option(help="Serve HTTP, or only run jobs.")] = True,
    scheduler: Annotated[
        str | None,
        _job_option(
            metavar="ADDRESS", help="Compute on the Dask cluster whose scheduler has this address."
        ),
    ] = None,
    lease: Annotated[
        float,
        _job_option(
            min=0.5,
            metavar="SECONDS",
            help="Take a job away from a worker that has been silent for this long.",
        ),
    ] = 30,
    grace: Annotated[
        float,
        _job_option(
            min=0,
            metavar="SECONDS",
            help="When the daemon is told to stop (SIGTERM), give running jobs this long to end.",
        ),
    ] = 10,
    token_file: Annotated[
        Path | None,
        _http_option(
            help="Keep the daemon's own token in this file, unless ARBOREAL_TOKEN is set. "
            "Default: ~/.config/arboreal/token."
        ),
    ] = None,
    max_upload: Annotated[
        str | None,
        _http_option(
            metavar="SIZE",
            help="Refuse uploads that are larger than this. Default: 1G, and 4G for attachments.",
        ),
    ] = None,
    tls_cert: Annotated[
        Path | None,
        _http_option(help="Serve HTTPS with the certificate and its chain in this PEM file."),
    ] = None,
    tls_key: Annotated[
        Path | None,
        _http_option(help="Read the private key from this file. Default: the --tls-cert file."),
    ] = None,
    trusted_proxy: Annotated[
        list[str] | None,
        _http_option(
            metavar="ADDRESS",
            help="Believe the headers X-Forwarded-For and X-Forwarded-Proto from this IP address "
            "or network. Default: only from this machine (loopback).",
        ),
    ] = None,
    max_time: Annotated[
        str | None,
        _http_option(
            metavar="TIME",
            help="Stop a request that runs longer than this. It does not limit jobs. Default: 1h.",
        ),
    ] = None,
    max_memory: Annotated[
        str | None,
        _http_option(
            metavar="SIZE",
            help="Stop a request that needs more memory than this. It does not limit jobs. "
            "Default: a quarter of the memory.",
        ),
    ] = None,
) -> None:
    """Run queued jobs, and serve the store over HTTP.

    The daemon runs until it is stopped, and keeps the search index in memory. Other people can use
    the store by giving the daemon's URL as --db, with a token from `arboreal tokens create`.
    """
    from arboreal_store.service.daemon import Settings, serve

    serves_http = http and not drain
    if not workers and not serves_http:
        raise UsageError("with no workers and no HTTP, the daemon would do nothing")
    if not serves_http:
        no_effect("without HTTP", *_HTTP_OPTIONS)
    elif tls_key and not tls_cert:
        raise UsageError("--tls-key goes with --tls-cert")
    check_client_options(db)
    if drain and http:
        no_effect("with --drain", "http")
    if not workers:
        no_effect("with no workers", "scheduler", "lease", "grace")
    if os.environ.get("ARBOREAL_TOKEN", "").strip():
        no_effect("while ARBOREAL_TOKEN is set", "token_file")
    show_notices(as_log=True)
    settings = Settings(
        host=host,
        port=port,
        workers=workers,
        drain=drain,
        http=http,
        scheduler=scheduler,
        lease=lease,
        grace=grace,
        token_file=token_file,
        trusted_proxies=_parse_proxies(trusted_proxy or [_LOOPBACK]),
        upload_bytes=parse_bytes(max_upload),
        certificate=tls_cert,
        key=tls_key,
        max_seconds=parse_seconds(max_time),
        max_bytes=parse_bytes(max_memory),
    )
    serve(db, settings)


def _parse_proxies(values: list[str]) -> list[str]:
    proxies = [address.strip() for value in values for address in value.split(",")]
    for proxy in proxies:
        if proxy == "*":
            continue
        try:
            ip_network(proxy)
        except ValueError:
            raise UsageError(
                f"--trusted-proxy must be an IP address or network, not {proxy!r}"
            ) from None
    return proxies


@command(app, "compile", "arboreal compile", panel=panels.ADMINISTRATION)
def compile_ahead() -> None:
    """Compile the numerical code for this machine now.

    Each routine (a "kernel") is otherwise compiled when it is first needed, which delays that one
    command. Run this when you set up a server or build a container image.
    """
    with progress_bar() as progress:
        api.compile_kernels(progress=progress)
    say("Every kernel is compiled for this machine.")


@command(tokens, "create", "arboreal tokens create visitor --may read --expires 90d")
def create(
    name: Holder,
    store: OpenStore,
    out: ResultOutput,
    may: Annotated[
        Literal["read", "write", "purge"],
        Option(help="Let the holder only read, also write and run jobs, or also purge the trash."),
    ] = "write",
    expires: Annotated[
        str | None,
        Option(
            metavar="WHEN",
            help="Let the token expire on this date in UTC, or after a span such as 12h, 90d or "
            "4w. Default: never.",
        ),
    ] = None,
) -> None:
    """Create a token for one person, and print it.

    Only a hash of the token is stored, so the token can never be shown again.
    """
    created = store.tokens.create(name, may=may, expires=expires)
    out.result(created, lambda: say(created.token))
    tell("note", f"give this token to {name}, to set as ARBOREAL_TOKEN; it cannot be shown again")


@command(tokens, "list", "arboreal tokens list")
def list_tokens(store: OpenStore, out: TableOutput) -> None:
    """List the tokens, including those that have expired or were revoked."""
    columns = "name", "may", "state", "made_at", "made_by", "expires_at", "revoked_at"
    out.table(store.tokens.list(), columns)


@command(tokens, "revoke", "arboreal tokens revoke visitor")
def revoke(name: Holder, store: OpenStore, out: ResultOutput) -> None:
    """Revoke a token.

    Every daemon refuses the token from its next request on.
    """
    revoked = store.tokens.revoke(name)
    out.result(revoked, lambda: say(f"The token of {name} is revoked."))
