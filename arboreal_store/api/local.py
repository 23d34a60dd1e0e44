"""What a `Store` needs in order to reach a database itself. It is loaded on first use."""

from ..jobs.kinds import analyses
from ..store.bundles import unpacked
from ..store.catalogue import describing, exporting, filter_sql, references, renaming, tags, trash
from ..store.catalogue.datasets import Datasets
from ..store.database import history
from ..store.database.history import changing
from ..store.database.transactions import Database
from ..store.intake import computed, ingesting, replacing, staging
from ..store.loading import duplicates, searches
from ..store.records import access, derived, interning, naming, revisions, visitors
from ..store.tokens import Tokens
from ..store.undoing.undo import undo
from ..store.upkeep.maintenance import Maintenance
from ..store.versions import snapshots
from . import job_parameters
from .attachments import Attachments
from .collections import Collections
from .jobs import Jobs
from .taxa import Taxa

__all__ = [
    "Attachments",
    "Collections",
    "Database",
    "Datasets",
    "Jobs",
    "Maintenance",
    "Taxa",
    "Tokens",
    "access",
    "analyses",
    "changing",
    "computed",
    "derived",
    "describing",
    "duplicates",
    "exporting",
    "filter_sql",
    "history",
    "ingesting",
    "interning",
    "job_parameters",
    "naming",
    "references",
    "renaming",
    "replacing",
    "revisions",
    "searches",
    "snapshots",
    "staging",
    "tags",
    "trash",
    "undo",
    "unpacked",
    "visitors",
]
