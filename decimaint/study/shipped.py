"""The studies that come with the package."""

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
# The expert's tables are inside the package in a wheel, and beside it in a checkout.
_FOLDERS = (_HERE / "examples", _HERE.parent / "priors", _HERE.parent.parent / "priors")


def example_names() -> list[str]:
    """The main jobs come first."""
    return sorted(
        (path.stem for path in _FOLDERS[0].glob("*.toml")),
        key=lambda name: (MAIN_JOBS.index(name) if name in MAIN_JOBS else len(MAIN_JOBS), name),
    )


def write_example(name: str, folder: Path) -> list[Path]:
    """Copy a study and the tables it names. If any would replace a different file, nothing is written."""
    check_known(name, example_names(), "example")
    study = _FOLDERS[0] / f"{name}.toml"
    tables = dict.fromkeys(re.findall(r'"(\w+\.csv)"', study.read_text(encoding="utf-8")))
    sources = [study, *(next(each / table for each in _FOLDERS if (each / table).exists()) for table in tables)]
    contents = {folder / source.name: source.read_bytes() for source in sources}
    # Two examples may share a table, so an identical copy of one is no obstacle.
    shared = [path for path in list(contents)[1:] if path.is_file() and path.read_bytes() == contents[path]]
    new = [path for path in contents if path not in shared]
    if taken := [path.name for path in new if path.exists() or path.is_symlink()]:
        raise InputError(f"{', '.join(taken)} already exists, so nothing was written. Move it, or use another folder.")
    for path in new:
        with atomic_path(path) as scratch:
            scratch.write_bytes(contents[path])
    return new


def run_example(name: str) -> "StudyResult":
    from decimaint.study.runner import run_study  # the names of the examples are needed for --help

    with tempfile.TemporaryDirectory() as folder:
        return run_study(write_example(name, Path(folder))[0])
