"""What is declared once must reach every interface, and released names must stay."""

import copy
import inspect
from dataclasses import dataclass
from typing import get_args

import pytest

import arboreal_store as arb
from arboreal_store.api.remote import wire
from arboreal_store.api.store import RemoteStore
from arboreal_store.options.keywords import takes_options
from arboreal_store.phylo.metrics.registry import MetricName, metric_named
from arboreal_store.service.rest.models import FilterQuery

RELEASED_TAGS = """Carried Checked Clade Clustering Collection Consensus Damage Dataset Derivation
    Distance Explanation Filter Fit Fitting Frequency Group Ingested Job JobLimits LogEntry Mark
    Neighbour Outlier Placed Provenance Reading Reconstructed Record Replaced SheetReport Summary
    Support SweepStep Taxon Token Undone Upgraded Witness"""


def test_the_tags_on_the_wire_are_those_of_the_release():
    assert set(RELEASED_TAGS.split()) <= wire._classes_by_tag().keys()


def test_a_remote_store_has_its_own_form_of_every_method():
    methods = {name for name, _ in inspect.getmembers(arb.Store, inspect.isfunction)}
    assert {name for name in methods if not name.startswith("_")} <= vars(RemoteStore).keys()


def test_the_location_chooses_the_class_and_a_copy_keeps_it(monkeypatch):
    monkeypatch.setenv("ARBOREAL_DB", "http://127.0.0.1:1")
    remote, local = arb.Store(token="unused"), arb.Store("never-opened.db")
    assert type(remote) is type(copy.copy(remote)) is RemoteStore
    assert type(local) is type(copy.copy(local)) is arb.Store


def test_a_new_field_becomes_a_described_keyword():
    @dataclass
    class Options:
        """Some options.

        Parameters
        ----------
        depth : int, default 3
            How deep to go.
        """

        depth: int = 3

    @takes_options(Options)
    def dig(place, **options):
        """Dig.

        Parameters
        ----------
        place : str
            Where to dig.
        **options
        """

    assert str(inspect.signature(dig)) == "(place, *, depth: int = 3)"
    assert dig.__doc__.endswith("Where to dig.\ndepth : int, default 3\n    How deep to go.\n")


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="furthest"):
        arb.Store("never-opened.db").nearest("x", furthest=True)


def test_every_metric_is_registered_under_its_name():
    assert all(metric_named(name).name == name for name in get_args(MetricName))


def test_a_url_can_give_every_condition_of_a_filter():
    assert vars(arb.Filter()).keys() - FilterQuery.model_fields.keys() == {"records"}
