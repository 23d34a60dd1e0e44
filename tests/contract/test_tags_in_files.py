"""Figures and exports get the tags of the taxa from the store, also through a daemon."""

import io

import pytest

import arboreal_store as arb


@pytest.mark.parametrize("format", ["nexml", "phyloxml"])
def test_an_export_has_the_tags_of_the_accepted_names(store, format):
    store.ingest(("t.nwk", io.BytesIO(b"((Homo,b),c);\n((Homo,d),c);\n")))
    store.taxa.add_synonyms({"Homo": "Human"})
    store.taxa.tag({"Human": {"order": "Primates"}})
    text = arb.to_text(store.items(), format, taxon_tags=store.taxa.tags)
    trees = arb.read(("x", io.BytesIO(text.encode()))).values()
    assert [arb.to_text(tree).count('Homo[&"taxon:order"=Primates]') for tree in trees] == [1, 1]
