"""Attaching under a kill, in bounded memory, and over HTTP."""

import tracemalloc
from pathlib import Path

import pytest
from killing import kill_at
from samples import file

from arboreal_store import Store, errors, parse


@pytest.mark.store_may_exist
@pytest.mark.parametrize("moment", ["storing second", "UPDATE history"])
def test_a_kill_during_attaching_loses_nothing(store, location, moment, tmp_path):
    store.add("t", parse("(a,b);"))
    store.attachments.add("t", file("old", "first"))
    paths = [str(tmp_path / name) for name in ("first", "second")]
    for path in paths:
        Path(path).write_text(path * 30_000)
    before = store.attachments.list(), store.log()
    kill_at(
        moment, location, f"store.attachments.add('t', {paths}, replace=True, progress=progress)"
    )
    assert (store.attachments.list(), store.log()) == before and store.db.check().ok
    assert b"".join(store.attachments.read("t", "first")) == b"old"
    assert store.attachments.add("t", paths, replace=True).added == ["second"]


def test_a_file_is_never_held_in_memory(tmp_path, random):
    size = 32 * 2**20
    (tmp_path / "big").write_bytes(random.randbytes(size))
    with Store(tmp_path / "store.db") as store:
        store.add("t", parse("(a,b);"))
        tracemalloc.start()
        try:
            store.attachments.add("t", tmp_path / "big")
            (saved,) = store.attachments.save("t", tmp_path / "out")
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
    assert saved.stat().st_size == size and peak < size / 3


def test_the_plain_routes_and_the_rights_of_tokens(desk):
    with Store(desk.location) as store:
        store.add("t", parse("(a,b);"))
        tokens = {may: store.tokens.create(may, may=may).token for may in ("read", "write")}
    daemon = desk.daemon("--workers", 0, "--max-upload", "3M")
    client, route = daemon.client, "/v1/attachments"
    page = {"name": "t", "filename": '=é"; x=<b>.html'}
    data = b"<script>\xff" * 200_000

    assert client.post(route, params=page, content=data).status_code == 201
    assert client.post(route, params=page, content=data).status_code == 200
    assert client.post(route, params=page, content=b"other").status_code == 409
    assert client.post(route, params=page, content=data * 2).status_code == 413
    assert client.post(route, params=page | {"filename": "../x"}, content=b"").status_code == 422
    assert client.get(route).json() == desk.json("attachments", "list")
    assert "'=é" in desk.run("attachments", "list", "--format", "csv").stdout
    answer = client.get(f"{route}/content", params=page)
    assert answer.content == data and answer.headers["content-type"] == "application/octet-stream"
    assert answer.headers["content-disposition"] == (
        "attachment; filename*=UTF-8''%3D%C3%A9%22%3B%20x%3D%3Cb%3E.html"
    )
    for method, arguments in ("add", {"files": "store.db"}), ("save", {"folder": "out"}):
        answer = client.post(f"/v1/call/attachments.{method}", json={"name": "t"} | arguments)
        assert "error" in answer.text.splitlines()[-1]

    as_reader = {"params": page, "headers": {"Authorization": f"Bearer {tokens['read']}"}}
    assert client.post(route, **as_reader).status_code == 403
    assert client.delete(route, **as_reader).status_code == 403
    reader, writer = (Store(daemon.url, token=token).attachments for token in tokens.values())
    assert b"".join(reader.read(*page.values())) == data
    for refused in (
        lambda: reader.add("t", file("x")),
        lambda: reader.remove(*page.values()),
        writer.purge,
    ):
        with pytest.raises(errors.AccessError):
            refused()
    assert writer.add("t", file("x")).added == ["file"]

    assert client.delete(route, params=page).json() == {"removed": 1}
    assert client.get(f"{route}/content", params=page).status_code == 404
    assert [each.name for each in reader.list()] == ["file"]
