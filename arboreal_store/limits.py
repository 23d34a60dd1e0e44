"""The sizes past which we refuse input. docs/reference/limits.md lists them for users."""

from .errors import LimitError

LEAVES = 1_000_000  # C(n, 3) must fit in 64 bits, and a leaf's number in 21
ARCS = 4_000_000  # of one record as written: twice what a binary tree of LEAVES has
NESTING = 2_000_000  # of parentheses or XML elements
ATTRIBUTE_CELLS = 50_000_000  # vertices or arcs, times the attributes that any of them has
RECORDS = 5_000_000  # of one file
ARCHIVE_FILES = 500_000
SYSTEM_SIZE = 60_000_000  # triplets and duets, when listed one by one
LABEL_BYTES = 1_000  # PostgreSQL indexes at most 2,704 bytes a row
RECORD_CHARACTERS = 256 * 2**20  # one tree, one line, or a document that is read whole

# A compressed file may always expand to the first size, and by the ratio up to the second.
EXPANDED_FREELY = 128 * 2**20
EXPANDED_BYTES = 64 * 2**30
EXPANSION_RATIO = 500
# The same for a workbook: both for the XML in it, and for its sheet as text.
WORKBOOK_FREELY = 8 * 2**20
WORKBOOK_RATIO = 100
MERGED_CELLS = 2_000_000  # that take their value from a merged cell

# Deriving the system of a network with cycles takes width³ bytes and vertices·width² steps.
CYCLIC_WIDTH = 700
CYCLIC_STEPS = 4 * 10**9

QUARTET_LEAVES = 100_000  # twice C(n, 4) must fit in 63 bits
SPECIES = 5_000  # of a species tree by quartets, whose first guess holds squares of numbers
TABLE_TAXA = 5_000  # a table of distances is held as several squares of 8-byte numbers
FIT_LEAVES = 500  # a best fit holds two cubes of costs: 1 GB at this size
STORED_MATRIX_CELLS = 400_000_000
TOPOLOGY_WEIGHTS = 20_000_000  # records times topologies
SAVED_WEIGHTS = 1_000_000  # each is a tag, with its entry in the journal
SKETCH_CHARACTERS = 10_000_000


def check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise LimitError(f"the input has more than {limit:,} {what}, which is the limit")


def check_system_size(size: int) -> None:
    if size > SYSTEM_SIZE:
        raise LimitError(
            f"{size:,} triplets and duets are too many to list (the limit is {SYSTEM_SIZE:,}); "
            "distance, nearest and matrix work on a network without listing them"
        )
