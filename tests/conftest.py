import os
import re
import shutil
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import pytest
from hypothesis import settings

import decimaint as dm
from decimaint.decisions.problem import PROBLEMS

FIELD_DATA = Path(__file__).parent.parent.parent / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def data():
    if not FIELD_DATA.is_dir():
        pytest.skip("the public field data is not in ../shared/data")
    return FIELD_DATA


@pytest.fixture(scope="session")
def load_benchmark(root):
    """Imports a script of the benchmarks, so that a test can hold its figures to their limits."""

    def load(name):
        with pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend(root / "benchmarks")
            spec = spec_from_file_location(f"{name}_benchmark", root / "benchmarks" / f"{name}.py")
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
        return module

    return load


@pytest.fixture(scope="session")
def transceiver_rates(data):
    return dm.fit_rates(
        dm.LogNormal(1e-4, 1.5),
        dm.LogNormal(10, 1),
        failures=14,
        exposure=126_000,
        repair_times=data / "transceiver_repairs.csv",
    )


def unavailable(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(f"{reason}, and CI must test the pages in a browser")
    pytest.skip(reason)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        unavailable("chromium is not installed (apt-get install chromium)")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("playwright is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Where the field data is present, a skip would hide that its tests no longer run."""
    report = yield
    if report.skipped and not hasattr(report, "wasxfail"):
        fail_if_for_data(report, uses_data="data" in getattr(item, "fixturenames", ()))
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    report = yield
    if report.skipped:
        fail_if_for_data(report, uses_data=False)
    return report


def fail_if_for_data(report, uses_data):
    reason = report.longrepr[-1]
    if FIELD_DATA.is_dir() and (uses_data or re.search(r"\bdata\b", reason, re.IGNORECASE)):
        report.outcome = "failed"
        report.longrepr = f"{FIELD_DATA} exists, so a test of it may not be skipped. {reason}"


@pytest.fixture(autouse=True)
def same_problems_afterwards():
    """Defining a problem registers its kind, which must not reach the next test."""
    import_module("decimaint.study.runner")  # registers those of the package
    before = dict(PROBLEMS)
    yield
    PROBLEMS.clear()
    PROBLEMS.update(before)
