"""Writes what was typed as a study file, runs it, and offers it and its results as downloads."""

import io
import tempfile
import tomllib
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import streamlit as st
import tomli_w

from decimaint.app.memory import File, recalled, remembered
from decimaint.app.showing import errors_shown, say, working
from decimaint.core.errors import InputError
from decimaint.core.result import Json
from decimaint.reporting.report import write_report
from decimaint.study.result import StudyResult
from decimaint.study.runner import run_study
from decimaint.study.schema import FORMAT
from decimaint.study.shipped import write_example
from decimaint.study.workbook import save_study


@dataclass(frozen=True)
class Study:
    """The tables of a study file, with the files that they name."""

    stem: str
    """The name of the file and of its downloads, without an ending."""
    tables: Json
    files: list[File]

    def files_named(self, name: str | None) -> list[File]:
        """Return the file with this name, if the study has one, as a list."""
        return [file for file in self.files if file.name == name]

    @property
    def name(self) -> str:
        return f"{self.stem}.toml"

    def text(self) -> str:
        """Return the study file."""
        remark = f"# With its files beside it, run: decimaint run {self.name} --out {self.stem}.xlsx"
        return f"{remark}\n{tomli_w.dumps({'format': FORMAT, **self.tables})}"

    def _all_files(self) -> list[File]:
        """Return the study file and those that it names. One workbook may serve as several of its tables."""
        files = [File(self.name, self.text().encode()), *dict.fromkeys(self.files)]
        (commonest, count), *_ = Counter(file.name.casefold() for file in files).most_common()
        if count > 1:
            raise InputError(f"Two different files are named {commonest!r}. Rename one, and upload it again.")
        return files

    def run(self) -> StudyResult:
        """Run the study in a temporary folder, which is then deleted."""
        with tempfile.TemporaryDirectory() as folder:
            for file in self._all_files():
                try:
                    Path(folder, file.name).write_bytes(file.content)
                except (OSError, ValueError) as error:
                    cause = getattr(error, "strerror", error)
                    raise InputError(f"Cannot use the file {file.name!r}: {cause}. Rename it.") from None
            try:
                return run_study(Path(folder, self.name))
            except InputError as error:  # the user has not seen the file, so its name would not help
                raise InputError(str(error).removeprefix(f"{self.name}: ")) from None

    def packed(self) -> bytes:
        """Return a zip of the study and its files."""
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in self._all_files():
                archive.writestr(file.name, file.content)
        return content.getvalue()


def shipped_study(name: str) -> Study:
    """Return a study that comes with the package. It is read once in a session."""

    def read() -> Study:
        with tempfile.TemporaryDirectory() as folder:
            study, *others = write_example(name, Path(folder))
            files = [File(path.name, path.read_bytes()) for path in others]
            return Study(name, tomllib.loads(study.read_text(encoding="utf-8")), files)

    return remembered(f"example {name}", name, read)


def filled(entries: Mapping[str, object]) -> Json:
    """Return the entries that the user gave a value, since a study file has no way to write an empty one."""
    # Only NaN differs from itself.
    return {key: value for key, value in entries.items() if value not in (None, "", [], {}) and value == value}


def result_on_request(study: Study, label: str, description: str) -> StudyResult | None:
    """Show the button that runs the study, and return its result for as long as the study stays the same."""
    slot = f"result of {study.stem}"
    if st.button(label, type="primary"):
        with errors_shown(), working(description):
            return remembered(slot, study, study.run)
        return None
    result = recalled(slot, study)
    if result is None and slot in st.session_state:
        say([f'Something has changed since the last answer. Choose "{label}" again.'])
    return result


def written(write: Callable[[Path], object], ending: str) -> bytes:
    """Return the content of the file that a function writes."""
    with tempfile.TemporaryDirectory() as folder:
        # The name is the folder's random one, since a writer refuses that of any input.
        path = Path(folder, Path(folder).name + ending)
        write(path)
        return path.read_bytes()


def offer_downloads(study: Study, result: StudyResult) -> None:
    """Show the buttons for the workbook, the report and the study. Each file is made when it is asked for."""
    downloads: Iterable[tuple[str, str, Callable[[], bytes | str]]] = (
        ("Workbook", ".xlsx", partial(written, partial(save_study, result), ".xlsx")),
        ("Report", ".html", partial(written, partial(write_report, result), ".html")),
        ("Study file", ".toml", study.text),
        ("Study with its files", ".zip", study.packed),
    )
    with st.container(horizontal=True):
        for label, ending, make in downloads:
            st.download_button(label, make, study.stem + ending, on_click="ignore", icon=":material/download:")
    st.caption(f"The study file holds all that you typed. `decimaint run {study.name}` gives this answer again.")
