"""The options that say how and where a result is written."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from ..console import Output
from ..registration import OptionGroup
from ..typed_flags import one_format

Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
OutputFile = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        help="Write to this file. A failure never leaves a partial file. Default: standard output.",
    ),
]


def _result_output(json: Json = False) -> Output:
    return Output("json" if json else "text")


def _table_output(
    json: Json = False,
    format: Annotated[
        Literal["text", "tsv", "csv", "json"], Option(help="Print the table in this format.")
    ] = "text",
) -> Output:
    return Output(one_format(json, format) or "text")


ResultOutput = Annotated[Output, OptionGroup(_result_output)]
"""Adds --json."""

TableOutput = Annotated[Output, OptionGroup(_table_output)]
"""Adds --json and --format."""
