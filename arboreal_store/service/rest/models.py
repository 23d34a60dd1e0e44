"""What requests hold. Answers are the API's own dataclasses, as on the command line."""

import io
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ...analysis.consensus import Method
from ...analysis.sample import By
from ...api.arguments import Ref
from ...api.files import parse
from ...api.store import Store
from ...formats.options import Reading
from ...formats.tables.names import read_names
from ...formats.tables.taxon_map import read_taxon_map
from ...formats.text.decoding import opened
from ...phylo.fit.best_fit import Fitting
from ...phylo.metrics import MetricName
from ...phylo.metrics.comparing import without_root_advice
from ...phylo.metrics.distance import Distance, TaxaMode
from ...phylo.metrics.explain import Explanation
from ...results.computed import JobLimits
from ...store.catalogue.filter import Filter
from ..middleware import limits


class _Strict(BaseModel):
    """A misspelt field is refused, not passed over."""

    model_config = ConfigDict(extra="forbid")

    def fields_of(self, model: type[BaseModel]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in model.model_fields}


def _listed(given: object) -> object:
    return [given] if isinstance(given, str) else given


_Taxa = Annotated[list[str], BeforeValidator(_listed), Field(description="With commas between")]


class Problem(BaseModel):
    error: str


class ShapingQuery(_Strict):
    """The reading options that change a record, and so serve for a stored one too."""

    outgroup: _Taxa = []
    midpoint: bool = False
    collapse_below: str | float | None = None
    split_root: bool = False
    ancestors_as_leaves: bool = False
    support_first: bool = False
    skip_bad: bool = False
    root_like: str | None = Field(None, description="The name of a stored network")
    only: _Taxa = []
    without: _Taxa = []
    taxon_map: str | None = Field(None, description="The text of a map, never a path")
    taxon_pattern: str | None = None
    copies: Literal["drop", "first", "split"] | None = None
    unrelated_above: float | None = None
    tie: float | None = None

    def reading(self) -> Reading:
        given = self.fields_of(ReadingQuery if isinstance(self, ReadingQuery) else ShapingQuery)
        for name in "outgroup", "only", "without":
            given[name] = ",".join(given[name]) if given[name] else getattr(Reading, name)
        if isinstance(text := given["taxon_map"], str):
            with opened(("taxon_map", io.BytesIO(text.encode(errors="replace"))), None) as own:
                given["taxon_map"] = read_taxon_map(own)
        names = given.get("names") or []
        given["names"] = names or None
        if len(names) == 1:  # no matrix has one taxon, so this is the text of a file
            with opened(("names", io.BytesIO(names[0].encode(errors="replace"))), None) as listed:
                given["names"] = read_names(listed)
        return Reading(**given)


class Shaping(ShapingQuery):
    """In a JSON body, a map may also be an object."""

    taxon_map: str | dict[str, str] | None = None  # type: ignore[assignment]


class ReadingQuery(ShapingQuery):
    format: str | None = None
    burnin: str = "0"
    thin: int = 1
    values: Literal["distances", "similarities"] | None = None
    columns: str | None = Field(None, description="FIRST,SECOND,VALUE of a table of pairs")
    names: Annotated[list[str], BeforeValidator(_listed)] = Field(
        [], description="The taxa of a matrix: one by one, or the text of a file, never a path"
    )


class Inline(Shaping, ReadingQuery):
    """A network or a system, sent as text. A bare string is always a stored name."""

    text: str


class Shaped(Shaping):
    """A stored record, changed for this request."""

    name: str


def ref_of(given: str | Inline | Shaped, store: Store) -> Ref:
    if isinstance(given, Shaped):
        return store.get(given.name, reading=given.reading())
    if isinstance(given, str):
        return given
    with without_root_advice():
        return parse(given.text, store._resolved(given.reading()))


class FilterQuery(_Strict):
    collection: str | list[str] | None = None
    tags: list[str] = []
    name: str | list[str] | None = Field(None, description="A pattern with * and ?")
    taxa: list[str] = []
    leaves: str | list[str] | None = None
    roots: str | list[str] | None = None
    classes: list[str] = []
    contains: list[str] = []
    dataset: int | list[int] | None = None
    clade: list[str] = []
    not_clade: list[str] = []
    split: list[str] = []
    not_split: list[str] = []
    ignore_missing: bool = False

    def filter(self) -> Filter:
        return Filter(**self.fields_of(FilterQuery))


class PageQuery(FilterQuery):
    limit: int = Field(100, ge=0, le=limits.PAGE)
    offset: int = Field(0, ge=0)


class ExportQuery(FilterQuery, ShapingQuery):
    record: list[str] = Field([], description="Names; without any, the filters choose")
    format: str | None = None
    join_roots: bool = False
    accepted_names: bool = False
    revision: int | None = None


class UploadQuery(ReadingQuery):
    encoding: str | None = None
    filename: str = Field("upload", min_length=1, description="A label, never opened as a path")
    name: str | None = None
    collection: str | list[str] | None = None
    tags: list[str] = Field([], description="Each is key=value")
    keep_names: bool = False
    background: bool = False

    def reading(self) -> Reading:
        return replace(super().reading(), encoding=self.encoding)


class DistanceRequest(_Strict):
    first: str | Inline | Shaped
    second: str | Inline | Shaped
    taxa: TaxaMode = "all"
    explain: bool = False
    metric: MetricName = "triplet"


class ExplainedDistance(BaseModel):
    distance: int
    normalized: float | None
    shared: int
    only_first: int
    only_second: int
    common_taxa: int
    explanation: Explanation | None = None

    @classmethod
    def of(cls, distance: Distance, explanation: Explanation | None) -> "ExplainedDistance":
        extra = {"explanation": explanation} if explanation else {}
        return cls.model_validate(vars(distance) | extra)


class NearestRequest(_Strict):
    query: str | Inline | Shaped | list[str | Inline | Shaped]
    k: int | None = Field(None, ge=1, le=limits.NEIGHBOURS)
    within: int | None = None
    where: Filter | str | list[str] | None = None
    taxa: TaxaMode = "all"
    min_shared: int | None = None
    metric: MetricName = "triplet"
    within_normalized: float | None = None
    farthest: bool = False


class _JobRequest(_Strict):
    limits: JobLimits | None = None


class ReconstructRequest(_JobRequest):
    kind: Literal["reconstruct"]
    system: str
    name: str | None = None
    collection: str | None = None
    best_fit: Fitting | bool = False
    partial: bool = False
    unrelated_above: float | None = None
    tie: float | None = None


class SweepRequest(_JobRequest):
    kind: Literal["sweep"]
    table: str
    cut_offs: list[float] | None = None
    fitting: Fitting | None = None
    tie: float | None = None


class MatrixRequest(_JobRequest):
    kind: Literal["matrix"]
    where: Filter | str | list[str] | None = None
    against: Filter | str | list[str] | None = None
    taxa: TaxaMode = "all"
    normalized: bool = False
    metric: MetricName = "triplet"


class PoolRequest(_JobRequest):
    kind: Literal["pool"]
    where: Filter | str | list[str] | None = None
    name: str
    min_support: float = 0
    union: bool = False


class DeriveRequest(_JobRequest):
    kind: Literal["derive"]
    where: Filter | str | list[str] | None = None
    into: str
    reading: Shaping


class ConsensusRequest(_JobRequest):
    kind: Literal["consensus"]
    where: Filter | str | list[str] | None = None
    name: str
    method: Method = "majority"
    threshold: float | None = None
    by: By | None = None
    taxa: TaxaMode = "all"
    seed: int = 0


class SupportRequest(_JobRequest):
    kind: Literal["support"]
    reference: str | Inline | Shaped
    where: Filter | str | list[str] | None = None
    by: By | None = None
    edge: str | list[str] | None = None


class ClustersRequest(_JobRequest):
    kind: Literal["clusters"]
    where: Filter | str | list[str] | None = None
    groups: int | None = None
    metric: MetricName | None = None
    seed: int = 0
    save_tag: str | None = None


class OutliersRequest(_JobRequest):
    kind: Literal["outliers"]
    where: Filter | str | list[str] | None = None
    by: Literal["record", "taxon"] = "record"
    metric: Literal["triplet", "quartet"] | None = None
    seed: int = 0


JobRequest = Annotated[
    ConsensusRequest
    | SupportRequest
    | ClustersRequest
    | OutliersRequest
    | ReconstructRequest
    | SweepRequest
    | MatrixRequest
    | PoolRequest
    | DeriveRequest,
    Field(discriminator="kind"),
]
