"""Fixtures for every test: clients, real servers, databases, and what may be absent from a machine."""

import os
import shutil
from contextlib import ExitStack
from pathlib import Path

import hypothesis
import pytest

from app.settings import Limits, Settings
from benchmarks.processes import Postgres, Server


def require(found, what):
    """Skip the test if something is absent; in CI, fail it."""
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is absent")
    return found


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public market data, which is not part of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    require(folder.is_dir(), "../shared/data")
    return folder


@pytest.fixture(scope="session")
def chromium():
    """The path of a browser for Playwright."""
    return require(
        next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None), "Chromium"
    )


@pytest.fixture(scope="session")
def postgres():
    require(Postgres.programs(), "Postgres")
    with Postgres() as cluster:
        yield cluster


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/tranchery.db"
    return request.getfixturevalue("postgres").new_database()


def open_client(folder, **settings):
    # Imported here, so that tests of the mathematics alone start quickly.
    from fastapi.testclient import TestClient

    from app.http.factory import create_app

    settings.setdefault("max_memory_bytes", 2**36)  # this process also holds every other test's
    limits = Limits(**{name: settings.pop(name) for name in list(settings) if name in Limits.model_fields})
    settings = {"database_url": f"sqlite:///{folder}/tranchery.db", "api_keys": "", **settings}
    return TestClient(create_app(Settings(limits=limits, **settings)), base_url="http://127.0.0.1")


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """The service in process, on one SQLite file that all tests share."""
    with open_client(tmp_path_factory.mktemp("client")) as opened:
        yield opened


@pytest.fixture
def new_client(tmp_path_factory):
    """Makes a client on an empty database, with any settings or limits: `new_client(max_tranches=2)`."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(open_client(tmp_path_factory.mktemp("client"), **settings))


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real `tranchery serve` that all tests share, with `.url` and an httpx `.client`."""
    with Server(tmp_path_factory.mktemp("server"), warm_up=False) as running:
        yield running


# The same examples on every run, so that a property which holds today cannot fail by chance tomorrow.
hypothesis.settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=20)
hypothesis.settings.load_profile("seeded")
