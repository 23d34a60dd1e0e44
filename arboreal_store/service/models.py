"""What requests hold. Answers are the API's own dataclasses, as on the command line."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ..api.files import parse
from ..api.jobs import Ref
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


class Problem(BaseModel):
    error: str


class Inline(_Strict):
    """A network or a system, sent as text. A bare string is always a stored name."""

    text: str
    format: str | None = None


def ref_of(given: str | Inline) -> Ref:
    return given if isinstance(given, str) else parse(given.text, Reading(format=given.format))


class FilterQuery(_Strict):
    collection: str | None = None
    tags: list[str] = []
    name: str | None = Field(None, description="A pattern with * and ?")
    taxa: list[str] = []
    leaves: str | None = None
    roots: str | None = None
    classes: list[str] = []
    contains: list[str] = []
    dataset: int | None = None

    def filter(self) -> Filter:
        return Filter(**self.only(FilterQuery))


class PageQuery(FilterQuery):
    limit: int = Field(100, ge=0, le=limits.PAGE)
    offset: int = Field(0, ge=0)


class ExportQuery(FilterQuery):
    record: list[str] = Field([], description="Names; without any, the filters choose")
    format: str | None = None
    join_roots: bool = False
    accepted_names: bool = False


class ReadingQuery(_Strict):
    format: str | None = None
    encoding: str | None = None
    outgroup: list[str] = []
    midpoint: bool = False
    burnin: str = "0"
    thin: int = 1
    collapse_below: str | None = None
    split_root: bool = False
    skip_bad: bool = False


class UploadQuery(ReadingQuery):
    filename: str = Field("upload", min_length=1, description="A label, never opened as a path")
    name: str | None = None
    collection: str | None = None
    tags: list[str] = Field([], description="Each is key=value")
    background: bool = False


class DistanceRequest(_Strict):
    first: str | Inline
    second: str | Inline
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
    query: str | Inline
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
