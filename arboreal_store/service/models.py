"""What requests hold. Answers are the API's own dataclasses, as on the command line."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ..api.files import parse
from ..api.jobs import Ref
from ..api.store import Store
from ..formats.options import Reading
from ..phylo.distance import Distance, TaxaMode
from ..phylo.explain import Explanation
from ..phylo.fit.best_fit import Fitting
from ..store.catalogue.filter import Filter
from ..store.queue import JobLimits
from . import limits


class _Strict(BaseModel):
    """A misspelt field is refused, not passed over."""

    model_config = ConfigDict(extra="forbid")

    def only(self, model: type[BaseModel]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in model.model_fields}


def _listed(given: object) -> object:
    return [given] if isinstance(given, str) else given


class Problem(BaseModel):
    error: str


class ShapingQuery(_Strict):
    """The reading options that change a record, and so serve for a stored one too."""

    outgroup: Annotated[list[str], BeforeValidator(_listed)] = Field(
        [], description="Taxa, with commas between them"
    )
    midpoint: bool = False
    collapse_below: str | float | None = None
    split_root: bool = False
    ancestors_as_leaves: bool = False
    support_first: bool = False
    skip_bad: bool = False

    def reading(self) -> Reading:
        given = self.only(ReadingQuery if isinstance(self, ReadingQuery) else ShapingQuery)
        lists: dict[str, Any] = {
            name: ",".join(own) for name, own in given.items() if isinstance(own, list)
        }
        return Reading(**given | lists)


class ReadingQuery(ShapingQuery):
    format: str | None = None
    burnin: str = "0"
    thin: int = 1


class Inline(ReadingQuery):
    """A network or a system, sent as text. A bare string is always a stored name."""

    text: str


class Shaped(ShapingQuery):
    """A stored record, changed for this request."""

    name: str


def ref_of(given: str | Inline | Shaped, store: Store) -> Ref:
    if isinstance(given, Shaped):
        return store.get(given.name, reading=given.reading())
    return given if isinstance(given, str) else parse(given.text, given.reading())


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

    def filter(self) -> Filter:
        return Filter(**self.only(FilterQuery))


class PageQuery(FilterQuery):
    limit: int = Field(100, ge=0, le=limits.PAGE)
    offset: int = Field(0, ge=0)


class ExportQuery(FilterQuery, ShapingQuery):
    record: list[str] = Field([], description="Names; without any, the filters choose")
    format: str | None = None
    join_roots: bool = False
    accepted_names: bool = False


class UploadQuery(ReadingQuery):
    encoding: str | None = None
    filename: str = Field("upload", min_length=1, description="A label, never opened as a path")
    name: str | None = None
    collection: str | list[str] | None = None
    tags: list[str] = Field([], description="Each is key=value")
    background: bool = False

    def reading(self) -> Reading:
        return replace(super().reading(), encoding=self.encoding)


class DistanceRequest(_Strict):
    first: str | Inline | Shaped
    second: str | Inline | Shaped
    taxa: TaxaMode = "all"
    explain: bool = False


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
    query: str | Inline | Shaped
    k: int | None = Field(None, ge=1, le=limits.NEIGHBOURS)
    within: int | None = None
    where: Filter | str | None = None
    taxa: TaxaMode = "all"
    min_shared: int | None = None


class _JobRequest(_Strict):
    limits: JobLimits | None = None


class ReconstructRequest(_JobRequest):
    kind: Literal["reconstruct"]
    system: str
    name: str | None = None
    collection: str | None = None
    best_fit: Fitting | bool = False


class MatrixRequest(_JobRequest):
    kind: Literal["matrix"]
    where: Filter | str | None = None
    against: Filter | str | None = None
    taxa: TaxaMode = "all"
    normalized: bool = False


class PoolRequest(_JobRequest):
    kind: Literal["pool"]
    where: Filter | str | None = None
    name: str
    min_support: float = 0
    union: bool = False


JobRequest = Annotated[
    ReconstructRequest | MatrixRequest | PoolRequest, Field(discriminator="kind")
]
