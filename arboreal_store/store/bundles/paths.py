"""The paths in a bundle. No name that a user chose becomes a path as it is."""

import re
from unicodedata import normalize

from ...formats.text.archives import BUNDLE_MARK

MARK = BUNDLE_MARK
OWN_FOLDER = "arboreal/"
MEMBERS = OWN_FOLDER + "records.jsonl"
CONTENTS = OWN_FOLDER + "contents.jsonl"
CHECKSUMS = "SHA256SUMS"
CRATE = "ro-crate-metadata.json"
README = "README.txt"
RECORD_SHEET = "records.csv"
TAXON_SHEET = "taxa.csv"
ATTACHMENT_SHEET = "attachments.csv"

_STEM_CHARACTERS = 60
_ENDING = re.compile(r"(?:\.[A-Za-z0-9]{1,10}){0,2}$")  # such as .fasta.gz
_WINDOWS_DEVICE = re.compile(r"(?i)(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)")


class Folder:
    """Gives out names that every file system takes, and that differ in more than their case."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._taken: set[str] = set()
        self._last_number: dict[str, int] = {}

    def place(self, name: str, ending: str = "") -> str:
        """Give a new path that is as like the name as it safely can be."""
        stem = _safe(name)
        if not ending:
            stem, ending = _split_ending(stem)
        stem = stem[:_STEM_CHARACTERS].rstrip(".")
        wanted = (stem + ending).lower()
        free = stem + ending
        while free.lower() in self._taken:
            self._last_number[wanted] = self._last_number.get(wanted, 1) + 1
            free = f"{stem}-{self._last_number[wanted]}{ending}"
        self._taken.add(free.lower())
        return f"{self._path}/{free}"


def _safe(name: str) -> str:
    """Keep to ASCII, without a first character that hides a file or makes it look like a flag."""
    without_accents = re.sub("[\u0300-\u036f]", "", normalize("NFKD", name))
    plain = re.sub(r"[^A-Za-z0-9._-]+", "_", without_accents)
    plain = plain.lstrip("._-").rstrip(".") or "unnamed"
    return f"file-{plain}" if _WINDOWS_DEVICE.match(plain) else plain


def _split_ending(name: str) -> tuple[str, str]:
    ending = _ENDING.search(name)
    assert ending  # it may be empty
    return name[: ending.start()], ending[0]
