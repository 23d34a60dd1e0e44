"""What an SQLite store must know of the disk that it is on."""

import re
from pathlib import Path, PurePath
from urllib.parse import quote

# The write-ahead log needs memory that all users of a file share. Only these are sure to have it.
_LOCAL_FILE_SYSTEMS = re.compile(
    r"(?i)ext\d|xfs|btrfs|zfs|f2fs|bcachefs|jfs|reiserfs|nilfs2|ufs|ffs|hammer2?|apfs|hfs\w*"
    r"|ntfs3?|refs|v?fat\d*|exfat|msdos|fuseblk|(?:dev)?tmpfs|ramfs|rootfs|overlay|aufs|ecryptfs"
    r"|fuse\.fuse-overlayfs|wslfs|lxfs"
)


def on_network_disk(path: Path) -> bool:
    import psutil

    path = path.resolve()  # which also makes an automounter mount it
    if path.drive.startswith("\\\\"):  # a Windows share, or a drive that is mapped to one
        return True
    partitions = psutil.disk_partitions(all=True)
    mounts = [mount for mount in partitions if path.is_relative_to(mount.mountpoint)]
    if not mounts:
        return False
    # Of several mounts in one place, such as autofs and what it has mounted, the last is on top.
    mount = max(reversed(mounts), key=lambda mount: len(mount.mountpoint))
    return "remote" in mount.opts.split(",") or not _LOCAL_FILE_SYSTEMS.fullmatch(mount.fstype)


def sqlite_uri(path: PurePath) -> str:
    """SQLite takes no host, so a Windows share becomes file:////server/share."""
    text = path.as_posix()
    if not text.startswith("/"):  # it starts with a Windows drive
        text = "/" + text
    return "file://" + quote(text, "/:", errors="surrogateescape")
