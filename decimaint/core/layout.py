"""A result's sentences, warnings and table are laid out here as one block, for a terminal or a notebook."""

import html
from typing import Any, Protocol

import pandas as pd

from decimaint.core.text import escape_controls
from decimaint.core.words import number

_HEADINGS = {
    "low": "5%",
    "high": "95%",
    "interruption_probability": "chance of a stop",
    "probability_best": "chance best",
}
_ACRONYMS = ("mle", "evpi", "evsi", "evppi")


class Printable(Protocol):
    """What a layout needs of a result. ``Result`` describes each member."""

    @property
    def case(self) -> dict[str, Any]: ...
    def sentences(self) -> list[str]: ...
    def brief_sentences(self) -> list[str]: ...
    def printed_table(self) -> pd.DataFrame: ...


def _cell_text(value: Any, six_decimals: bool = False) -> str:
    if value is None or value != value:  # only NaN and NaT differ from themselves
        return "none"
    if not isinstance(value, float):
        return escape_controls(str(value))
    return f"{value:.6f}" if six_decimals else number(value, 4)


def _heading(column: str) -> str:
    words = _HEADINGS.get(column, column).split("_")
    return " ".join(word.upper() if word in _ACRONYMS else word for word in words)


def display_table(result: Printable) -> pd.DataFrame:
    """Return the result's table as ``readable`` gives it."""
    return readable(result.printed_table())


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table as text, with readable headings and without the columns that say nothing."""
    table = table.drop(columns="prior", errors="ignore")
    if "low" in table and table["low"].equals(table["high"]):  # nothing is uncertain
        table = table.drop(columns=["low", "high"])
    if "mle" in table and table["mle"].isna().all():
        table = table.drop(columns="mle")
    # Utilities and availabilities differ only in their last digits.
    precise = ["expected_utility", "availability"]
    if "expected_utility" in table:
        precise += ["low", "high", "5%", "95%"]
    shown = {}
    for column in table:
        shown[_heading(column)] = [_cell_text(value, column in precise) for value in table[column]]
    return pd.DataFrame(shown, index=pd.Index(list(map(_cell_text, table.index)), name=table.index.name))


def case_in_words(result: Printable) -> str:
    """Return the group and covariates that the result is for, such as "group A, load 3", or else ""."""
    case = result.case
    parts = [f"{name} {value}" for name, value in case.get("at", {}).items()]
    if "group" in case:
        group = "a new group" if case["group"] is None else f"group {case['group']}"
        parts.insert(0, group)
    return ", ".join(parts)


def _under_case(result: Printable, sentences: list[str]) -> list[str]:
    case = case_in_words(result)
    return [f"For {case}:", *sentences] if case else sentences


def _plain_text(result: Printable, sentences: list[str], warnings: list[str]) -> str:
    lines = _under_case(result, sentences) if sentences else []
    return escape_controls("\n".join(lines + [f"Warning: {warning}" for warning in warnings]))


def _brief_block(result: Printable, warnings: list[str]) -> str:
    return _plain_text(result, result.brief_sentences(), warnings)


def _text_block(result: Printable, warnings: list[str]) -> str:
    table = display_table(result)
    text = _plain_text(result, result.sentences(), warnings)
    return f"{text}\n\n{table.to_string()}" if len(table) else text


def _html_block(result: Printable, warnings: list[str]) -> str:
    answer = "<br>".join(map(html.escape, _under_case(result, result.sentences())))
    doubts = "".join(f"<p><strong>Warning:</strong> {html.escape(warning)}</p>" for warning in warnings)
    table = display_table(result).to_html(border=0)
    # The classes stop Jupyter from typesetting what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{answer}</p>{doubts}{table}</div>'


BLOCKS = {"brief": _brief_block, "text": _text_block, "html": _html_block}
"""For each style, the function that lays out a result with the warnings that it is given."""
