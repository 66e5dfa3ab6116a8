"""Shows sentences, warnings, errors and pictures.

Streamlit reads most text as Markdown, in which a name from an export could load an image from anywhere. So users' text
goes on a page only as escaped HTML, in the cells of a grid, or through ``literal``.
"""

import html
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import streamlit as st

from decimaint.core.errors import InputError
from decimaint.core.progress import watched_by
from decimaint.core.text import escape_controls
from decimaint.reporting.page import image

STYLE = """<style>
.stMainBlockContainer { max-width: 78rem; padding-top: 4.5rem; }
.said p { margin: 0 0 .3rem; white-space: pre-wrap; overflow-wrap: anywhere; }
.said.answer, .said.warning, .said.error { border-left: 5px solid #1f6fb2; background: #f1f6fb; padding: .5rem .9rem; }
.said.answer p:first-child { font-size: 1.25rem; font-weight: 600; }
.said.warning { border-color: #d55e00; background: #fdf3ec; }
.said.error { border-color: #b00020; background: #fdecee; }
.picture { margin: 0; }
.picture figcaption { font-weight: 600; }
.picture img { width: 100%; }
</style>"""
Picture = tuple[str, Callable[..., object], object]
"""A caption, the function that draws, and what it draws."""


def _as_text(text: str) -> str:
    return html.escape(escape_controls(text))


def literal(text: str) -> str:
    """Return the text so that Markdown shows it as it is, for the label of a widget."""
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(escape_controls(text).split()))


def say(sentences: Iterable[str], kind: str = "") -> None:
    """Show a paragraph for each sentence. A ``kind`` of "answer", "warning" or "error" puts them in a box."""
    paragraphs = "".join(f"<p>{_as_text(sentence)}</p>" for sentence in sentences)
    role = ' role="alert"' if kind == "error" else ""
    if paragraphs:
        st.html(f'<div class="said {kind}"{role}>{paragraphs}</div>')


def warn(warnings: Iterable[str]) -> None:
    """Show each warning in a box of its own."""
    for warning in warnings:
        say([f"Warning: {warning}"], "warning")


def drawn(pictures: Iterable[Picture]) -> list[str]:
    """Return each picture as HTML, with its caption."""
    figures = []
    for caption, draw, subject in pictures:
        source = f"data:image/svg+xml;base64,{image(draw, subject)}"
        words = _as_text(caption)
        picture = f'<img alt="{words}" src="{source}">'
        figures.append(f'<figure class="picture"><figcaption>{words}</figcaption>{picture}</figure>')
    return figures


def show_figures(figures: Sequence[str]) -> None:
    """Show what ``drawn`` returned, two to a row."""
    for start in range(0, len(figures), 2):
        for column, figure in zip(st.columns(2), figures[start : start + 2], strict=False):
            column.html(figure)


@contextmanager
def errors_shown() -> Iterator[None]:
    """End the block at any bad input, and show its message in that place. The rest of the page stands."""
    try:
        yield
    except InputError as error:
        say(str(error).splitlines(), "error")


@contextmanager
def working(description: str) -> Iterator[None]:
    """Show a clock while the block runs, and a bar for any work that is counted."""
    with st.spinner(description, show_time=True):
        bar = st.empty()

        def show_bar(task: str, done: int, total: int) -> None:
            bar.progress(done / total, f"{task}: {done:,} of {total:,}")

        try:
            with watched_by(show_bar):
                yield
        finally:
            bar.empty()
