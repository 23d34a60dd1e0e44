"""Commands for whoever runs a server: daemon, compile and tokens."""

import os
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

import arboreal_store as api
from arboreal_store.errors import UsageError

from ..console import progress_bar, say, show_notices, tell
from ..options import common
from ..registration import command, group_app
from ..typed_flags import no_effect

app = Typer()
tokens = group_app("Create, list and revoke the tokens of a daemon's users.")
app.add_typer(tokens, name="tokens", rich_help_panel="RunningCall")

Name = Annotated[str, Argument(metavar="NAME", help="Who has it, as the log will say.")]


@command(
    app, "daemon", "arboreal daemon --workers 4", "arboreal daemon --drain", panel="RunningCall"
)
def daemon(
    threads: common.Threads,
    db: common.Db = None,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="The port; 0 takes any free one.")] = 8470,
    workers: Annotated[
        int, Option(min=0, max=1000, help="Jobs at a time; 0 only serves HTTP.")
    ] = 2,
    drain: Annotated[bool, Option("--drain", help="Run the queue and exit, without HTTP.")] = False,
    http: Annotated[bool, Option(help="Whether to serve HTTP.")] = True,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Compute on this Dask cluster.")
    ] = None,
    lease: Annotated[
        float, Option(min=0.5, metavar="SECONDS", help="How long a silent worker keeps its job.")
    ] = 30,
    grace: Annotated[
        float, Option(min=0, metavar="SECONDS", help="How long jobs may finish after SIGTERM.")
    ] = 10,
    token_file: Annotated[
        Path | None, Option(help="Unless ARBOREAL_TOKEN is set; else ~/.config/arboreal/token.")
    ] = None,
    max_upload: Annotated[
        str | None, Option(metavar="SIZE", help="The largest upload; else 1G.")
    ] = None,
    tls_cert: Annotated[
        Path | None, Option(help="Serve TLS with this PEM certificate, and its chain.")
    ] = None,
    tls_key: Annotated[
        Path | None, Option(help="Its key, unless that is in the same file.")
    ] = None,
    trusted_proxy: Annotated[
        list[str] | None,
        Option(
            metavar="ADDRESS",
            help="Believe X-Forwarded-For and -Proto from this address or network; else loopback.",
        ),
    ] = None,
    max_time: Annotated[
        str | None,
        Option(metavar="TIME", help="Stop a request after so long; not a job. Default: 1h."),
    ] = None,
    max_memory: Annotated[
        str | None,
        Option(
            metavar="SIZE",
            help="Stop a request above so much; not a job. Default: a quarter of the memory.",
        ),
    ] = None,
) -> None:
    """Run stored jobs, keep the search index loaded, and answer HTTP."""
    from arboreal_store.service.daemon import Settings, serve

    if not workers and (drain or not http):
        raise UsageError("with no workers and no HTTP, the daemon would do nothing")
    if drain or not http:
        no_effect("without HTTP", "host", "port", "token_file", "max_upload", "trusted_proxy")
        no_effect("without HTTP", "tls_cert", "tls_key", "max_time", "max_memory")
    elif tls_key and not tls_cert:
        raise UsageError("--tls-key goes with --tls-cert")
    common.check_client_options(db)
    if drain and http:
        no_effect("with --drain", "http")
    if not workers:
        no_effect("with no workers", "scheduler", "lease", "grace")
    if os.environ.get("ARBOREAL_TOKEN", "").strip():
        no_effect("while ARBOREAL_TOKEN is set", "token_file")
    show_notices(as_log=True)
    proxies = [
        own.strip() for given in trusted_proxy or ["127.0.0.1,::1"] for own in given.split(",")
    ]
    for proxy in set(proxies) - {"*"}:
        try:
            ip_network(proxy)
        except ValueError:
            raise UsageError(
                f"--trusted-proxy is an IP address or network, not {proxy!r}"
            ) from None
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
        upload_bytes=common.size(max_upload),
        trusted_proxies=proxies,
        certificate=tls_cert,
        key=tls_key,
        max_seconds=common.seconds(max_time),
        max_bytes=common.size(max_memory),
    )
    serve(db, settings)


@command(app, "compile", "arboreal compile", panel="RunningCall")
def compile_ahead() -> None:
    """Compile every kernel now, as for a server or an image, and not on its first use."""
    with progress_bar() as progress:
        api.compile_kernels(progress=progress)
    say("Every kernel is compiled for this machine.")


@command(tokens, "create", "arboreal tokens create visitor --may read --expires 90d")
def create(
    name: Name,
    store: common.TheStore,
    out: common.Result,
    may: Annotated[
        Literal["read", "write", "purge"], Option(help="Each allows those before it too.")
    ] = "write",
    expires: Annotated[
        str | None, Option(metavar="WHEN", help="A date in UTC, or a span: 12h, 90d or 4w.")
    ] = None,
) -> None:
    """Print a new token. Only its hash is stored, so it is never shown again."""
    made = store.tokens.create(name, may=may, expires=expires)
    out.result(made, lambda: say(made.token))
    tell("note", f"give this to {name} for ARBOREAL_TOKEN; it cannot be shown again")


@command(tokens, "list", "arboreal tokens list")
def list_tokens(store: common.TheStore, out: common.Table) -> None:
    """List the tokens, with those that have expired or were revoked."""
    columns = "name", "may", "state", "made_at", "made_by", "expires_at", "revoked_at"
    out.table(store.tokens.list(), columns)


@command(tokens, "revoke", "arboreal tokens revoke visitor")
def revoke(name: Name, store: common.TheStore, out: common.Result) -> None:
    """Revoke a token. Every daemon refuses it from its next request."""
    out.result(store.tokens.revoke(name), lambda: say(f"The token of {name} is revoked."))
