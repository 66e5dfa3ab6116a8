from pathlib import Path

import pytest
from hypothesis import settings

import decimaint as dm

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def data(root):
    folder = root.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public field data is not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def transceiver_rates(data):
    return dm.fit_rates(
        dm.LogNormal(1e-4, 1.5),
        dm.LogNormal(10, 1),
        failures=14,
        exposure=126_000,
        repair_times=data / "transceiver_repairs.csv",
    )
