"""Here each test with a `store` runs on SQLite, on PostgreSQL, and through a real daemon."""

import pytest
from processes import TOKEN

from arboreal_store import Store


@pytest.fixture(params=["sqlite", "postgres", "daemon"])
def way(request):
    return request.param


@pytest.fixture
def location(way, request, tmp_path):
    if way == "postgres":
        return request.getfixturevalue("postgres").new_store()
    return str(tmp_path / "store.db")


@pytest.fixture
def store(way, location, lab):
    served = way == "daemon"
    url = lab.daemon("--workers", 1).url if served else location
    with Store(url, token=TOKEN if served else None) as opened:
        yield opened
