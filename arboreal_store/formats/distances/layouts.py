"""The layouts that we know, as data. docs/reference/tables.md lists each for users.

Headings are written as `heading` gives them: in lower case, without blanks or punctuation.
"""

from dataclasses import dataclass
from typing import Literal

from ..tables.choices import Values

CellKind = Literal["name", "number", "percentage", "count", "fraction"]


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A layout says what the numbers of a table mean. A similarity of 0 always means no hit."""

    name: str
    values: Values | None = None  # None where the diagonal or --values must tell
    meant_for_distances: bool = False  # though some programs write similarities this way
    identical: Literal[1, 100] | None = None  # the similarity of identical taxa
    no_hit: float | None = None  # the distance that the program writes for no hit


@dataclass(frozen=True, kw_only=True)
class PairLayout(Layout):
    """A table with a row for each pair, recognised by its `headings` or else by its `cells`."""

    taxa: tuple[str, str] = ("", "")  # the headings of the columns of the two taxa
    value: str = ""  # the heading of the column of values
    headings: tuple[str, ...] = ()  # further headings that the header must have
    cells: tuple[CellKind, ...] = ()  # if there is no header: two taxa, the value, and others
    needs_self_pair: bool = False  # since its cells alone could be arcs or triplets
    second_names: tuple[str, str] | None = None  # columns that tell namesakes apart
    # Whether the two columns are queries and references, or may also be one half of a square.
    queries: Literal["always", "perhaps", "unknown"] = "unknown"
    lists_misses: bool = False  # if so, a pair without a row was never compared
    cluster: str = ""  # the column of the groups that the program has already found unrelated


@dataclass(frozen=True, kw_only=True)
class MatrixLayout(Layout):
    """A square or a triangle. `names` says where the names of its taxa are."""

    names: Literal["both sides", "header", "rows", "after a count", "elsewhere", "special syntax"]
    corner: str = ""  # a pattern for the cell above the rows' names
    suffixes: tuple[str, ...] = ()
    rectangular: bool = False  # whether its rows may be other taxa than its columns


PAIR_LAYOUTS = (
    PairLayout(
        name="dRep Mdb.csv",
        taxa=("genome1", "genome2"),
        value="dist",
        headings=("similarity",),
        values="distances",
        no_hit=1,
    ),
    PairLayout(
        name="dRep Ndb.csv",
        taxa=("querry", "reference"),
        value="ani",
        values="similarities",
        lists_misses=True,
        cluster="primarycluster",
    ),
    PairLayout(
        name="pyANI-plus",
        taxa=("query", "subject"),
        value="tani",  # −ln(identity × coverage)
        headings=("hadamard",),
        values="distances",
        queries="always",
        lists_misses=True,
    ),
    PairLayout(
        name="skani",
        taxa=("reffile", "queryfile"),
        value="ani",
        second_names=("refname", "queryname"),
        values="similarities",
        identical=100,
        queries="perhaps",
    ),
    PairLayout(
        name="Vclust",
        taxa=("query", "reference"),
        value="tani",  # the identity over both whole genomes
        headings=("gani",),
        values="similarities",
        identical=1,
        queries="perhaps",
    ),
    PairLayout(
        name="Vclust --outfmt lite",
        taxa=("qidx", "ridx"),
        value="tani",
        values="similarities",
        identical=1,
    ),
    PairLayout(
        name="CompareM",
        taxa=("genomea", "genomeb"),
        value="meanaai",
        values="similarities",
        identical=100,
        lists_misses=True,
    ),
    PairLayout(
        name="EzAAI",
        taxa=("label1", "label2"),
        value="aai",
        headings=("id1", "id2"),
        values="similarities",
        identical=100,
        lists_misses=True,
    ),
    PairLayout(
        name="sourmash pairwise",
        taxa=("queryname", "matchname"),
        value="jaccard",
        headings=("querymd5", "matchmd5"),
        values="similarities",
        identical=1,
        queries="perhaps",
    ),
    PairLayout(
        name="PLINK --genome",
        taxa=("iid1", "iid2"),
        value="dst",  # the share of alleles that are identical by state, despite its name
        headings=("pihat",),
        second_names=("fid1", "fid2"),
        values="similarities",
        identical=1,
    ),
    PairLayout(
        name="mash dist",
        cells=("name", "name", "number", "number", "fraction"),
        values="distances",
        no_hit=1,
        queries="perhaps",
    ),
    PairLayout(
        name="FastANI",
        cells=("name", "name", "percentage", "count", "count"),
        values="similarities",
        identical=100,
        queries="always",
    ),
    PairLayout(
        name="snp-dists -m",
        cells=("name", "name", "number"),
        needs_self_pair=True,
    ),
)

PHYLIP = MatrixLayout(name="PHYLIP", names="after a count", meant_for_distances=True, no_hit=-1)
MASH_TRIANGLE = MatrixLayout(
    name="mash triangle", names="after a count", values="distances", no_hit=1
)
SKANI_DISTANCES = MatrixLayout(
    name="skani triangle --distance", names="after a count", meant_for_distances=True, no_hit=100
)
FASTANI_MATRIX = MatrixLayout(
    name="FastANI --matrix",
    names="after a count",
    suffixes=(".matrix",),
    values="similarities",
    identical=100,
)
SOURMASH = MatrixLayout(name="sourmash compare", names="header", no_hit=1)
CLUSTAL = MatrixLayout(name="Clustal", names="rows", values="similarities", identical=100)
MEGA = MatrixLayout(name="MEGA", names="special syntax", values="distances")
NEXUS = MatrixLayout(name="NEXUS", names="special syntax", values="distances")

MATRIX_LAYOUTS = (
    MatrixLayout(
        name="mash dist -t",
        names="both sides",
        corner="#query",
        rectangular=True,
        values="distances",
        no_hit=1,
    ),
    MatrixLayout(name="snp-dists", names="both sides", corner="snp-dists.*", values="distances"),
    MatrixLayout(name="VIRIDIC", names="both sides", corner="genome", no_hit=100),
    MatrixLayout(
        name="PLINK --distance", names="elsewhere", suffixes=(".mdist", ".dist"), values="distances"
    ),
    MatrixLayout(
        name="PLINK --distance ibs",
        names="elsewhere",
        suffixes=(".mibs",),
        values="similarities",
        identical=1,
    ),
    PHYLIP,
    MASH_TRIANGLE,
    SKANI_DISTANCES,
    FASTANI_MATRIX,
    SOURMASH,
    CLUSTAL,
    MEGA,
    NEXUS,
)

LAYOUTS: tuple[Layout, ...] = (*PAIR_LAYOUTS, *MATRIX_LAYOUTS)

# For any other table of pairs: the headings that name a value, and what they say of it.
# tANI is a similarity in one program and a distance in another, so it says nothing.
VALUE_HEADINGS: dict[str, Values | None] = {
    r"\w*(dist|distances?|dissimilarity|divergence)|snps?": "distances",
    r"g?ani|aai|\w*(similarity|identity)|sim|pident": "similarities",
    "tani": None,
}
VAGUE_VALUE_HEADINGS = ("value", "score")
# These match the headings of a column of queries or of references, such as qseqid and ref_file.
QUERY_HEADING = r"(query|querry|qry|q)(seq)?(id|name|file|genome)?"
REFERENCE_HEADING = r"(reference|ref|subject|target|match|r|s)(seq)?(id|name|file|genome)?"
