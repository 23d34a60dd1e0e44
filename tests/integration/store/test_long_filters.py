"""Filters with more values than a database takes in one chain of conditions."""

import pytest
import samples

from arboreal_store import Filter, errors, parse

MANY = range(1100)


def test_filters_with_a_thousand_values(store):
    taxa = [f"t{n}" for n in MANY]
    store.add("wide", parse(f"({','.join(taxa)});"))
    store.add("small", parse("(t0,t1);"))
    store.tag("wide", {"year": 2000})
    store.tag("small", {"year": 1})
    for conditions in (
        {"name": [*(f"x{n}*" for n in MANY), "w*"]},
        {"leaves": [n + 3 for n in MANY]},
        {"taxa": taxa},
        {"tags": [f"year>{n}" for n in MANY]},
    ):
        assert [record.name for record in store.list(Filter(**conditions))] == ["wide"]


def test_a_filter_past_the_limit_of_the_database_is_not_blamed_on_the_store(store):
    store.ingest(samples.file("(a,b);"))
    with pytest.raises(errors.LimitError, match="filters have more values"):
        store.count(Filter(dataset=range(260_000)))
