"""Sheets that give each sample its group."""

import pytest

from arboreal_store import errors, notices
from arboreal_store.formats.tables.groups import groups_in_text, groups_of, read_groups


@pytest.mark.parametrize(
    "sheet",
    [
        "a1\tlow land\na2\tlow_land\nb1\thill\n",
        "population,sample\nlow land,a1\nlow land,a2\nhill,b1\n",
        "low land:a1,a2\nhill:b1\n",
    ],
)
def test_a_sheet_gives_each_sample_its_group(sheet, tmp_path):
    right = {"a1": "low land", "a2": "low land", "b1": "hill"}
    path = tmp_path / "groups.txt"
    path.write_text(sheet)
    assert read_groups(path) == read_groups(str(path)) == groups_in_text(sheet) == right
    assert read_groups(right) == right


def test_samples_are_found_by_pattern_and_by_synonym():
    groups = {"a*": "A", "a9": "B", "old name": "B"}
    found = groups_of(["a1", "a9", "new", "other"], groups, {"old name": "new"})
    assert found == ["A", "B", "B", None]


@pytest.mark.parametrize("slip", ["Coast", "coast.", "\uff43oast"])
def test_groups_that_look_alike_are_named(slip):
    with notices.collecting() as warnings:
        found = groups_of("ab", {"a": "coast", "b": slip, "c": "coast2"}, {})
    (warning,) = warnings
    assert found == ["coast", slip] and slip in warning and "taken as two groups" in warning


def test_a_sample_has_one_group():
    with pytest.raises(errors.InputError, match="new, under two names, in both A and B"):
        groups_of(["new"], {"new": "A", "old": "B"}, {"old": "new"})
    with pytest.raises(errors.InputError, match="patterns of --groups give ab both A and B"):
        groups_of(["ab"], {"a*": "A", "*b": "B"}, {})
    with pytest.raises(TypeError, match="map each sample to its group"):
        read_groups({"A": ["a1", "a2"]})
