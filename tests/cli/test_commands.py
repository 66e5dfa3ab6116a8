import hashlib
import json
import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import decimaint as dm

pytestmark = pytest.mark.slow


def command(folder, *arguments, **options):
    return subprocess.run(
        [sys.executable, "-m", "decimaint", *map(str, arguments)], cwd=folder, capture_output=True, text=True, **options
    )


def test_an_example_is_written_once_and_runs(tmp_path):
    assert command(tmp_path, "example", "standby").returncode == 0
    study = tmp_path / "standby.toml"
    assert json.loads(command(tmp_path, "run", study, "--json").stdout) == dm.run_study(study).to_dict()
    study.write_text("mine")
    again = command(tmp_path, "example", "standby")
    assert (again.returncode, study.read_text()) == (2, "mine")


def test_replace_answers_first(tmp_path, data):
    done = command(
        tmp_path,
        "replace",
        data / "shock_absorbers.csv",
        "--preventive-cost",
        1,
        "--failure-cost",
        10,
        "--time-unit",
        "km",
    )
    advice = re.match(r"Replace at ([\d,]+) km, or on failure", done.stdout)
    assert float(advice[1].replace(",", "")) == pytest.approx(10922, rel=0.02)
    assert "per km" in done.stdout
    assert "Warning" not in done.stdout
    assert done.stderr == ""


def test_a_spreadsheet_becomes_a_report(tmp_path):
    pd.DataFrame({"Hours": [900, 1500, 2100, 2500], "Status": list("FFFS")}).to_excel(
        tmp_path / "pumps.xlsx", index=False
    )
    command(
        tmp_path,
        "replace",
        "pumps.xlsx",
        "--preventive-cost",
        1,
        "--failure-cost",
        10,
        "--report",
        "out.html",
        check=True,
    )
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "Replace at" in page
    assert hashlib.sha256((tmp_path / "pumps.xlsx").read_bytes()).hexdigest() in page


def test_bad_input_exits_2_without_a_traceback(tmp_path):
    (tmp_path / "records.csv").write_text("Run,event\n5,1\n-3,0\n")
    done = command(
        tmp_path, "replace", "records.csv", "--preventive-cost", 1, "--failure-cost", 10, "--columns", "time=Run"
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert "-3" in done.stderr
    assert "Traceback" not in done.stderr


def test_slow_libraries_wait_until_needed():
    check = (
        "import sys, decimaint.cli; print([m for m in ('pymc', 'arviz', 'matplotlib', 'scipy.stats', 'xarray') if m in "
        "sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "[]"


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_demo_runs_when_installed_elsewhere(tmp_path, root, route):
    source, site, empty = tmp_path / "source", tmp_path / "site", tmp_path / "empty"
    shutil.copytree(root, source, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    empty.mkdir()
    if route == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--no-isolation"], cwd=source, check=True, capture_output=True)
        package = str(next((source / "dist").glob("*.whl")))
    else:
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        for step in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "test"],
        ):
            subprocess.run(["git", *step], cwd=source, check=True, capture_output=True)
        package = f"git+{source.as_uri()}"
    install = ["install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", str(site), package]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    environment = {**os.environ, "PYTHONPATH": str(site)}
    located = subprocess.check_output(
        [sys.executable, "-c", "import decimaint; print(decimaint.__file__)"], cwd=empty, env=environment, text=True
    )
    assert located.startswith(str(site))
    assert "Call the crew only Monday to Friday" in command(empty, "demo", env=environment, check=True).stdout
    assert not list(empty.iterdir())
