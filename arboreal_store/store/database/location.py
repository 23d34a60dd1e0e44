"""Where a store is, and how to say so without its password."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from ...errors import UsageError

_NETWORK_FILE_SYSTEMS = r"nfs|cifs|smb|afs|lustre|gpfs|beegfs|ceph|glusterfs|panfs|9p|fuse\."


@dataclass(frozen=True, repr=False)
class Location:
    """An SQLite file or a PostgreSQL URL."""

    path: Path | None
    url: URL

    def __str__(self) -> str:
        if self.path:
            return str(self.path)
        secret = [name for name in self.url.query if "password" in name]
        shown = self.url.difference_update_query(secret).set(drivername="postgresql")
        return shown.render_as_string(hide_password=True)

    def redact(self, message: str) -> str:
        secrets = [self.url.password, self.url.query.get("password")]
        for secret in secrets:
            if isinstance(secret, str) and secret:
                message = message.replace(secret, "***")
        return message

    def on_network_disk(self) -> bool:
        import psutil

        assert self.path is not None
        path = self.path.resolve()
        mounts = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
        kind = max(mounts, key=lambda mount: len(mount.mountpoint)).fstype if mounts else ""
        return bool(re.match(_NETWORK_FILE_SYSTEMS, kind))


def locate(given: str | os.PathLike[str] | None) -> Location:
    text = os.fspath(given or os.environ.get("ARBOREAL_DB") or "arboreal.db")
    if "://" not in text:
        if re.search(r"password\s*=|^postgres\S*:", text):
            raise UsageError("write a database as postgresql://user:password@host/database")
        return Location(Path(text).expanduser().absolute(), URL.create("sqlite"))
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        url = None
    # The text is not repeated, since a password is somewhere in it.
    if url is None or ("@" in (url.host or "") + (url.database or "") and url.host):
        raise UsageError(
            "the database URL cannot be read; write postgresql://user:password@host/database, "
            "with %40 for an @ and %2F for a / in the password"
        )
    backend = url.drivername.partition("+")[0]
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return Location(Path(url.database).absolute(), URL.create("sqlite"))
    if backend not in ("postgresql", "postgres"):
        raise UsageError("a store is an SQLite file or a postgresql:// URL")
    return Location(None, url.set(drivername="postgresql+psycopg"))
