"""What requests hold. Answers are the API's own dataclasses, as on the command line.

The names of these classes are public in OpenAPI, and their docstrings are its descriptions.
"""

import io
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from ...api.arguments import Ref
from ...api.files import parse
from ...api.store import Store
from ...formats.options import FOR_FILES, Reading
from ...formats.tables.groups import groups_in_text
from ...formats.tables.names import read_names
from ...formats.tables.taxon_map import read_taxon_map
from ...formats.text.decoding import opened
from ...options.comparing import DistanceOptions, MatrixOptions, NearestOptions
from ...options.convergence import ConvergenceOptions
from ...options.keywords import option_fields
from ...options.reconstructing import FamiliesOptions, ReconstructOptions, SweepOptions
from ...options.summarising import (
    ClustersOptions,
    ConsensusOptions,
    OutliersOptions,
    PoolOptions,
    SupportOptions,
)
from ...options.weights import WeightsOptions
from ...phylo.metrics.comparing import without_root_advice
from ...results.computed import JobLimits
from ...serialization import from_json
from ...store.catalogue.filter import Filter
from . import limits

_Request = TypeVar("_Request", bound=BaseModel)


class _Strict(BaseModel):
    """A request that refuses a misspelt field, instead of ignoring it."""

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


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _as_file(field: str, text: str) -> tuple[str, io.BytesIO]:
    """Present the text of a field as a file, which errors will call by the field's name."""
    return field, io.BytesIO(text.encode(errors="replace"))


_Taxa = Annotated[
    list[str], BeforeValidator(_as_list), Field(description="Taxa, with commas between them")
]


class Problem(BaseModel):
    """Why a request was refused."""

    error: str


@_with_fields_of(Reading, without=[*FOR_FILES, "tagged"])
class ShapingQuery(_Strict):
    """The reading options that change a record. They also apply to a stored record."""

    outgroup: _Taxa = []
    only: _Taxa = []
    without: _Taxa = []
    root_like: str | None = Field(None, description="The name of a stored network")
    taxon_map: str | None = Field(None, description="The text of a taxon map, not its path")
    collapse_below: str | float | None = None

    def reading(self) -> Reading:
        options = self.fields_of(ReadingQuery if isinstance(self, ReadingQuery) else ShapingQuery)
        for field in "outgroup", "only", "without":
            taxa = options[field]
            options[field] = ",".join(taxa) if taxa else getattr(Reading, field)
        if isinstance(options["taxon_map"], str):
            with opened(_as_file("taxon_map", options["taxon_map"]), None) as file:
                options["taxon_map"] = read_taxon_map(file)
        names = options.get("names") or []
        options["names"] = names or None
        if len(names) == 1:  # no matrix has one taxon, so this is the text of a file
            with opened(_as_file("names", names[0]), None) as file:
                options["names"] = read_names(file)
        return Reading(**options)


class Shaping(ShapingQuery):
    """The options that change a record. `taxon_map` is the text of a map, or an object."""

    taxon_map: str | dict[str, str] | None = None  # type: ignore[assignment]


@_with_fields_of(Reading, without=["encoding", "tagged"])
class ReadingQuery(ShapingQuery):
    """The options for reading a file or a text."""

    burnin: str = "0"
    columns: str | None = Field(
        None, description="The columns of a table of pairs, as FIRST,SECOND,VALUE"
    )
    names: Annotated[list[str], BeforeValidator(_as_list)] = Field(
        [], description="The taxa of a matrix, one by one or as the text of a file (not its path)"
    )


class Inline(Shaping, ReadingQuery):
    """A network or a set of triplets, sent as text. A bare string always names a stored record."""

    text: str


class Shaped(Shaping):
    """A stored record, with changes that apply only to this request."""

    name: str


def ref_of(field: str | Inline | Shaped, store: Store) -> Ref:
    """Turn a field of a request into what `Store` takes: a stored name, or an object."""
    if isinstance(field, Shaped):
        return store.get(field.name, reading=field.reading())
    if isinstance(field, str):
        return field
    with without_root_advice():
        return parse(field.text, store._resolved(field.reading()))


class FilterQuery(_Strict):
    """The conditions that records must meet."""

    collection: str | list[str] | None = None
    tags: list[str] = []
    name: str | list[str] | None = Field(None, description="A name, or a pattern with * and ?")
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
    taxon_tags: list[str] = []
    added_after: str | None = None
    added_before: str | None = None
    added_by: str | list[str] | None = None
    text: list[str] = []

    def filter(self) -> Filter:
        return Filter(**self.fields_of(FilterQuery))


class PageQuery(FilterQuery):
    limit: int = Field(100, ge=0, le=limits.PAGE_ROWS)
    offset: int = Field(0, ge=0)


class ExportQuery(FilterQuery, ShapingQuery):
    record: list[str] = Field(
        [], description="The names of the records. Default: all that match the filters"
    )
    format: str | None = None
    join_roots: bool = False
    accepted_names: bool = False
    revision: int | None = None


class UploadQuery(ReadingQuery):
    encoding: str | None = None
    filename: str = Field(
        "upload",
        min_length=1,
        description="The name of the file. It is a label, and is never opened",
    )
    name: str | None = None
    collection: str | list[str] | None = None
    tags: list[str] = Field([], description="Tags for the records, each as key=value")
    keep_names: bool = False
    background: bool = False

    def reading(self) -> Reading:
        return replace(super().reading(), encoding=self.encoding)


@_with_fields_of(DistanceOptions)
class DistanceRequest(_Strict):
    """Two networks to compare. With `explain`, the answer also lists their differences."""

    first: str | Inline | Shaped
    second: str | Inline | Shaped
    explain: bool = False


@_with_fields_of(NearestOptions)
class NearestRequest(_Strict):
    """A search for the stored networks that are nearest to `query`."""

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
    """A job that builds a network from a stored set of triplets or table of distances."""

    kind: Literal["reconstruct"]
    system: str


@_with_fields_of(FamiliesOptions)
class FamiliesRequest(_SelectingJobRequest):
    """A job that builds a network from a tree or table for each gene, and stores it as `name`."""

    kind: Literal["families"]
    name: str
    reading: Shaping | None = None


@_with_fields_of(SweepOptions)
class SweepRequest(_JobRequest):
    """A job that tries several cut-offs on a stored table of distances."""

    kind: Literal["sweep"]
    table: str


@_with_fields_of(MatrixOptions)
class MatrixRequest(_SelectingJobRequest):
    """A job that computes the distances between all pairs of networks."""

    kind: Literal["matrix"]
    against: Filter | str | list[str] | None = None


@_with_fields_of(PoolOptions)
class PoolRequest(_SelectingJobRequest):
    """A job that pools the triplets and duets of networks, and stores them under `name`."""

    kind: Literal["pool"]
    name: str


class DeriveRequest(_SelectingJobRequest):
    """A job that stores changed copies of records in the collection `into`."""

    kind: Literal["derive"]
    into: str
    reading: Shaping


@_with_fields_of(ConsensusOptions)
class ConsensusRequest(_SelectingJobRequest):
    """A job that makes a consensus of trees, and stores it under `name`."""

    kind: Literal["consensus"]
    name: str
    groups: str | dict[str, str] | None = Field(
        None, description="The species of each sample, or the text of a sheet (not its path)"
    )


@_with_fields_of(SupportOptions)
class SupportRequest(_SelectingJobRequest):
    """A job that counts how many trees support each branch of `reference`."""

    kind: Literal["support"]
    reference: str | Inline | Shaped


@_with_fields_of(ClustersOptions)
class ClustersRequest(_SelectingJobRequest):
    """A job that divides networks into groups of similar ones."""

    kind: Literal["clusters"]


@_with_fields_of(OutliersOptions)
class OutliersRequest(_SelectingJobRequest):
    """A job that ranks records or taxa by how much they disagree with the rest."""

    kind: Literal["outliers"]


@_with_fields_of(ConvergenceOptions)
class ConvergenceRequest(_SelectingJobRequest):
    """A job that checks whether the runs of a Bayesian analysis agree."""

    kind: Literal["convergence"]


@_with_fields_of(WeightsOptions)
class WeightsRequest(_SelectingJobRequest):
    """A job that weighs the topologies of four to six groups of samples in each tree."""

    kind: Literal["weights"]
    groups: str | dict[str, str] | None = Field(
        description="The group of each sample, or the text of a sheet (not its path). "
        "With group_by, it is null"
    )


def groups_in(field: str | dict[str, str]) -> dict[str, str]:
    """Turn a field of a request into what `Store` takes, where a string would be a path."""
    return groups_in_text(field) if isinstance(field, str) else field


JobRequest = Annotated[
    ConsensusRequest
    | SupportRequest
    | ClustersRequest
    | OutliersRequest
    | ReconstructRequest
    | SweepRequest
    | MatrixRequest
    | PoolRequest
    | DeriveRequest
    | FamiliesRequest
    | ConvergenceRequest
    | WeightsRequest,
    Field(discriminator="kind"),
]
