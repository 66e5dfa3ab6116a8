"""Keeps what the user typed and what was computed, in their session, through errors and changes of page."""

import hashlib
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from decimaint.app.showing import say
from decimaint.core.result import Json

Value = TypeVar("Value")


@dataclass(frozen=True)
class File:
    """A file that was uploaded, or that came with an example."""

    name: str
    content: bytes = field(repr=False)
    digest: str = field(init=False)
    """It stands for the content in the ``repr``, by which ``remembered`` tells its inputs apart."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "digest", hashlib.sha256(self.content).hexdigest())

    def opened(self) -> io.BytesIO:
        """Return the content as an open file with this name."""
        stream = io.BytesIO(self.content)
        stream.name = self.name
        return stream


@dataclass(frozen=True)
class Form:
    """The widgets of a page, under keys of their own. A new ``edition`` starts them all afresh."""

    page: str
    edition: object

    def key(self, *names: object) -> str:
        """Return the key of the widget that these names identify."""
        return f"{self.page}-{hashlib.sha256(repr((self.edition, names)).encode()).hexdigest()[:16]}"

    def kept(self, *names: object) -> Json:
        """Return the arguments with which a widget keeps its value while it is not shown."""
        return {"key": self.key(*names), "persist_state": "session"}

    def files(self, label: str, start: list[File], *, several: bool = False, help: str | None = None) -> list[File]:
        """Show a place to upload, and return the files last put there, or else those at the ``start``."""
        key, store = self.key(label), self.key(label, "files")

        def keep() -> None:
            uploaded = st.session_state[key]
            uploads = uploaded if isinstance(uploaded, list) else filter(None, [uploaded])
            st.session_state[store] = [File(PureWindowsPath(upload.name).name, upload.getvalue()) for upload in uploads]

        shown = st.file_uploader(label, accept_multiple_files=several, key=key, on_change=keep, help=help)
        files: list[File] = st.session_state.get(store, start)
        if files and not shown:  # an uploader forgets its files when the user leaves its page
            with st.container(horizontal=True, vertical_alignment="center"):
                say([f"In use: {', '.join(file.name for file in files)}"])
                st.button(
                    "Remove", key=self.key(label, "remove"), on_click=st.session_state.update, args=({store: []},)
                )
        return files

    def grid(self, name: object, start: pd.DataFrame, **options: Any) -> pd.DataFrame:
        """Show an editable grid as the user last left it, and return it as it now stands."""
        latest = self.key(name, "latest")
        st.session_state[latest] = self.grid_from(name, st.session_state.get(latest, start), **options)
        return st.session_state[latest]

    def grid_from(self, name: object, table: pd.DataFrame, **options: Any) -> pd.DataFrame:
        """Do the same for a caller that keeps the cells itself. The grid takes the ``table`` whenever it appears."""
        key, base = self.key(name), self.key(name, "base")
        # A grid holds its edits apart from its data, and forgets them while it is not shown.
        if key not in st.session_state:
            st.session_state[base] = table
        return st.data_editor(st.session_state[base], key=key, hide_index=True, **options).reset_index(drop=True)


def recalled(name: str, inputs: object) -> Any:
    """Return what was last remembered under this name, or None unless that came from the same inputs."""
    kept_inputs, value = st.session_state.get(name, (None, None))
    return value if kept_inputs == repr(inputs) else None


def remembered(name: str, inputs: object, compute: Callable[[], Value]) -> Value:
    """Return what ``compute`` gives, without calling it again until the inputs change."""
    if (value := recalled(name, inputs)) is None:
        value = compute()
        st.session_state[name] = repr(inputs), value
    return value
