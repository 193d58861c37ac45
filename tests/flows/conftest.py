import pytest

from tests.processes import served
from tests.stores import sales


@pytest.fixture(scope="session")
def prefect_home(tmp_path_factory):
    return tmp_path_factory.mktemp("prefect")


@pytest.fixture(scope="session")
def env(prefect_home):
    """The environment for a command that uses the tests' one Prefect server."""
    with served(prefect_home) as environment:
        yield environment


@pytest.fixture
def sales_file(tmp_path, monkeypatch):
    """Six monthly series, in the working folder."""
    monkeypatch.chdir(tmp_path)
    sales().write_csv(tmp_path / "sales.csv")
    return tmp_path / "sales.csv"
