"""Programs that use a release keep working, and what a release stored still opens."""

import json
import shutil

import promises
import pytest
from contents import contents

import arboreal_store as arb
from arboreal_store.store import schema

FORMATS = sorted(promises.FORMATS.iterdir())


def test_the_interface_is_kept_and_additions_are_recorded():
    recorded, current = json.loads(promises.INTERFACE.read_text()), promises.interface()
    assert promises.breaks(recorded, current) == []
    own = [place for place in current.keys() - recorded.keys() if not place.startswith("http")]
    assert own == [], "run `python tests/promises.py`"


def test_a_break_would_be_noticed():
    current = promises.interface()
    for place in (
        "python Store.nearest (k)",
        "arboreal nearest (--within)",
        "returned Summary.medoid",
        "http /v1/nearest post operationId",
    ):
        assert promises.breaks(
            current, {key: fact for key, fact in current.items() if key != place}
        )
    for place in (
        "python Store.nearest (more)",
        "arboreal nearest (--more)",
        "http /v1/records get parameters [more] required",
        "http NearestRequest required [more]",
    ):
        assert promises.breaks(current, current | {place: promises.REQUIRED})
    assert not promises.breaks(
        current, current | {"python Store.nearest (more)": "by keyword, None"}
    )


def holds(now, then):
    """Later releases may add keys, and log their upgrade."""
    if isinstance(then, dict):
        return all(
            holds(now[key][: len(then[key])] if key == "log" else now[key], then[key])
            for key in then
        )
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def check_whole(store, folder):
    found = contents(store)
    for part, then in json.loads((folder / "contents.json").read_text()).items():
        assert holds(found, {part: then}), part
    assert store.db.check().ok


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_store_of_each_format_opens_whole(folder, desk):
    shutil.copy(folder / "store.db", desk.location)
    with arb.Store(desk.location) as store:
        store.db.upgrade()
        check_whole(store, folder)
        desk.run("daemon", "--drain")
        assert store.get("queued") == arb.parse("((q,r),s);")


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_an_archive_of_each_format_restores_whole(folder, store):
    store.db.restore(folder / "backup.zip")
    check_whole(store, folder)


def test_the_current_format_has_its_fixtures():
    assert FORMATS[-1].name == schema.REVISION


def test_the_json_that_no_class_defines_keeps_its_keys(desk):
    desk.run("ingest", "-", "--name", "t", input="((a,b),c);((a,c),b);")
    for command, keys in {
        "matrix": "rows columns distances",
        "distance t/1 t/2 --explain": "distance explanation",
        "matrix --background": "job id kind state",
        "collections create c": "name",
        "collections add c t/1": "added",
        "tags set t/1 k=v": "changed",
        "remove t/2": "removed",
        "trash restore t/2": "restored",
        "trash purge --yes": "purged",
        "db backup b.zip": "rows",
    }.items():
        assert set(keys.split()) <= set(desk.json(*command.split()))
