"""Lists, copies and runs the example studies that come with the package."""

import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from decimaint.core.errors import InputError, check_known
from decimaint.core.files import atomic_path

if TYPE_CHECKING:
    from decimaint.study.result import StudyResult

MAIN_JOBS = ("repair_call", "replacement", "plant")
_HERE = Path(__file__).parent
_EXAMPLES = _HERE / "examples"
# The expert's tables are inside the package in a wheel, and beside it in a checkout.
_TABLE_FOLDERS = (_EXAMPLES, _HERE.parent / "priors", _HERE.parent.parent / "priors")


def example_names() -> list[str]:
    """Return the names of the examples: the main jobs first, and then the rest by alphabet."""
    return [*MAIN_JOBS, *sorted({path.stem for path in _EXAMPLES.glob("*.toml")}.difference(MAIN_JOBS))]


def example_file(name: str) -> Path:
    """Return the path of a table that comes with the package, wherever that is installed.

    The records among them are simulated. The expert's two tables are from a published worked example.

    Parameters
    ----------
    name : str
        The name of the file, such as "simulated_bearings.csv". The error for an unknown one offers the others.

    Returns
    -------
    Path
        The file inside the package. Copy it before you change it.

    Examples
    --------
    >>> example_file("simulated_bearings.csv").read_text().splitlines()[0]
    'time,event'
    """
    tables = {path.name: path for folder in _TABLE_FOLDERS for path in sorted(folder.glob("*.csv"))}
    check_known(name, tables, "example file")
    return tables[name]


def write_example(name: str, folder: Path) -> list[Path]:
    """Copy a study and the tables that it names, and return the files written, the study first.

    If any would replace a different file, nothing is written.
    """
    check_known(name, example_names(), "example")
    study = _EXAMPLES / f"{name}.toml"
    contents = {folder / study.name: study.read_bytes()}
    for table in re.findall(r'"(\w+\.csv)"', study.read_text(encoding="utf-8")):
        target, content = folder / table, example_file(table).read_bytes()
        # Two examples may share a table, so an identical copy of one is no obstacle.
        if not (target.is_file() and target.read_bytes() == content):
            contents[target] = content
    if taken := [path.name for path in contents if path.exists() or path.is_symlink()]:
        raise InputError(f"{', '.join(taken)} already exists, so nothing was written. Move it, or use another folder.")
    for path, content in contents.items():
        with atomic_path(path) as scratch:
            scratch.write_bytes(content)
    return list(contents)


def run_example(name: str) -> "StudyResult":
    """Run an example in a temporary folder, and return its result."""
    from decimaint.study.runner import run_study  # --help imports this module, and must not wait for NumPy

    with tempfile.TemporaryDirectory() as folder:
        return run_study(write_example(name, Path(folder))[0])
