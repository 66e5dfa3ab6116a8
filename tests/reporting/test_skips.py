"""Where the field data exists, a test of it cannot pass by being skipped."""

import shutil
import subprocess
import sys

import pytest

TESTS = """
import pytest

def test_with_the_fixture(data):
    pytest.skip("some reason")

@pytest.mark.skip(reason="no ../shared/data")
def test_by_its_reason(): ...

def test_of_something_else():
    pytest.skip("git is not installed")
"""


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "outcome"), [("data", "1 failed, 1 skipped, 2 errors"), ("other", "4 skipped")])
def test_a_skip_for_want_of_data_fails_only_where_it_exists(folder, outcome, root, tmp_path):
    tests = tmp_path / "main" / "tests"
    tests.mkdir(parents=True)
    (tmp_path / "shared" / folder).mkdir(parents=True)
    shutil.copy(root / "tests" / "conftest.py", tests)
    (tests / "test_some.py").write_text(TESTS)
    (tests / "test_whole.py").write_text("import pytest\npytest.skip('no field data', allow_module_level=True)")
    command = [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors"]
    done = subprocess.run(command, cwd=tests, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1].startswith(outcome), done.stdout
