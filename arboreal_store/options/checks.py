"""Checks that several options classes share."""

from collections.abc import Sequence

from ..errors import UsageError, suggestion
from ..phylo.taxa import check_name


def check_choice(flag: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        listed = ", ".join(choices[:-1]) + " or " + choices[-1]
        raise UsageError(f"{flag} must be {listed}, not {value!r}{suggestion(str(value), choices)}")


def check_share(flag: str, value: float | None) -> None:
    if value is not None and not 0 <= value <= 1:
        raise UsageError(f"{flag} must be a share from 0 to 1, such as 0.75, not {value}")


def check_at_least(flag: str, value: float | None, least: int) -> None:
    if value is not None and value < least:
        raise UsageError(f"{flag} must be {least} or more, not {value}")


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**32:
        raise UsageError(f"--seed must be a number from 0 to 4,294,967,295, not {seed}")


def check_group_by(key: str | None, groups: object) -> None:
    if key is None:
        return
    check_name(key, "tag's key")
    if groups is not None:
        raise UsageError("the groups come either from --groups or from --group-by; give one")
