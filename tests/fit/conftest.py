import io
from pathlib import Path

import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    """As the commands have. On matrices this small, further threads only take the cores from the other tests."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def example():
    """example("matched/sets") gives that file as a DataFrame."""

    def read(name):
        return pd.read_csv(EXAMPLES / f"{name}.csv")

    read.folder = EXAMPLES
    return read


@pytest.fixture
def fit_csv(cli):
    """Run `simstudy fit` and read its CSV."""
    return lambda *arguments: pd.read_csv(io.StringIO(cli("fit", *arguments, "--format", "csv").stdout))


@pytest.fixture(scope="session")
def same():
    """Assert that two results have the same estimates and SEs."""

    def check(first, second, rel=1e-9):
        assert first.table["se"].notna().any()
        for column in ("estimate", "se"):
            assert first.table[column].tolist() == pytest.approx(second.table[column].tolist(), rel=rel, nan_ok=True)

    return check
