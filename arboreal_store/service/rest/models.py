"""What requests hold. Answers are the API's own dataclasses, as on the command line."""

import io
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from ...api.arguments import Ref
from ...api.files import parse
from ...api.store import Store
from ...formats.options import FOR_FILES, Reading
from ...formats.tables.names import read_names
from ...formats.tables.taxon_map import read_taxon_map
from ...formats.text.decoding import opened
from ...options.comparing import DistanceOptions, MatrixOptions, NearestOptions
from ...options.keywords import option_fields
from ...options.reconstructing import ReconstructOptions, SweepOptions
from ...options.summarising import (
    ClustersOptions,
    ConsensusOptions,
    OutliersOptions,
    PoolOptions,
    SupportOptions,
)
from ...phylo.metrics.comparing import without_root_advice
from ...phylo.metrics.distance import Distance
from ...phylo.metrics.explain import Explanation
from ...results.computed import JobLimits
from ...serialization import from_json
from ...store.catalogue.filter import Filter
from ..middleware import limits

_Request = TypeVar("_Request", bound=BaseModel)


class _Strict(BaseModel):
    """A misspelt field is refused, not passed over."""

    model_config = ConfigDict(extra="forbid")

    def fields_of(self, model: type[BaseModel]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in model.model_fields}


def _with_fields_of(
    options_class: type, *, without: Collection[str] = ()
) -> Callable[[type[_Request]], type[_Request]]:
    """Give a request the fields of an options class.

    The request itself declares only the fields that have another form in HTTP.
    """

    def extend(request: type[_Request]) -> type[_Request]:
        added: dict[str, Any] = {
            field.name: (field.annotation, field.default)
            for field in option_fields(options_class)
            if field.name not in request.model_fields and field.name not in without
        }
        return create_model(request.__name__, __base__=request, __doc__=request.__doc__, **added)

    return extend


def _listed(given: object) -> object:
    return [given] if isinstance(given, str) else given


_Taxa = Annotated[list[str], BeforeValidator(_listed), Field(description="With commas between")]


class Problem(BaseModel):
    error: str


@_with_fields_of(Reading, without=FOR_FILES)
class ShapingQuery(_Strict):
    """The reading options that change a record, and so serve for a stored one too."""

    outgroup: _Taxa = []
    only: _Taxa = []
    without: _Taxa = []
    root_like: str | None = Field(None, description="The name of a stored network")
    taxon_map: str | None = Field(None, description="The text of a map, never a path")
    collapse_below: str | float | None = None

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


@_with_fields_of(Reading, without=["encoding"])
class ReadingQuery(ShapingQuery):
    burnin: str = "0"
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


@_with_fields_of(DistanceOptions)
class DistanceRequest(_Strict):
    first: str | Inline | Shaped
    second: str | Inline | Shaped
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


@_with_fields_of(NearestOptions)
class NearestRequest(_Strict):
    query: str | Inline | Shaped | list[str | Inline | Shaped]
    k: int | None = Field(None, ge=1, le=limits.NEIGHBOURS)
    where: Filter | str | list[str] | None = None

    def options(self) -> NearestOptions:
        return from_json(NearestOptions, dict(self))


class _JobRequest(_Strict):
    limits: JobLimits | None = None


class _SelectingJobRequest(_JobRequest):
    where: Filter | str | list[str] | None = None


@_with_fields_of(ReconstructOptions)
class ReconstructRequest(_JobRequest):
    kind: Literal["reconstruct"]
    system: str


@_with_fields_of(SweepOptions)
class SweepRequest(_JobRequest):
    kind: Literal["sweep"]
    table: str


@_with_fields_of(MatrixOptions)
class MatrixRequest(_SelectingJobRequest):
    kind: Literal["matrix"]
    against: Filter | str | list[str] | None = None


@_with_fields_of(PoolOptions)
class PoolRequest(_SelectingJobRequest):
    kind: Literal["pool"]
    name: str


class DeriveRequest(_SelectingJobRequest):
    kind: Literal["derive"]
    into: str
    reading: Shaping


@_with_fields_of(ConsensusOptions)
class ConsensusRequest(_SelectingJobRequest):
    kind: Literal["consensus"]
    name: str


@_with_fields_of(SupportOptions)
class SupportRequest(_SelectingJobRequest):
    kind: Literal["support"]
    reference: str | Inline | Shaped


@_with_fields_of(ClustersOptions)
class ClustersRequest(_SelectingJobRequest):
    kind: Literal["clusters"]


@_with_fields_of(OutliersOptions)
class OutliersRequest(_SelectingJobRequest):
    kind: Literal["outliers"]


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
