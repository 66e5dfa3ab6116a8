"""Sentences, warnings and tables, laid out for a terminal or a notebook."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, Any

import pandas as pd

from decimaint.core.text import escape_controls
from decimaint.core.words import number

if TYPE_CHECKING:
    from decimaint.core.result import Result


def _cell(column: str, value: Any) -> str:
    if value is None or value != value:
        return "none"
    if not isinstance(value, float):
        return escape_controls(str(value))
    # Utilities and availabilities differ only in their last digits.
    return f"{value:.6f}" if column in ("expected_utility", "availability") else number(value, 4)


def display_table(result: Result) -> pd.DataFrame:
    table = result.printed_table()
    if "low" in table and table["low"].equals(table["high"]):  # nothing is uncertain
        table = table.drop(columns=["low", "high"])
    if "mle" in table and table["mle"].isna().all():
        table = table.drop(columns="mle")
    like = dict.fromkeys(("5%", "95%"), "expected_utility") if "expected_utility" in table else {}
    headings = {
        "mle": "MLE",
        "evpi": "EVPI",
        "evsi": "EVSI",
        "evppi": "EVPPI",
        "interruption_probability": "P(stop)",
        "probability_best": "P(best)",
    }
    table = table.rename(columns={"low": "5%", "high": "95%"})
    shown = {
        " ".join(headings.get(word, word) for word in headings.get(column, column).split("_")): [
            _cell(like.get(column, column), value) for value in table[column]
        ]
        for column in table
        if column != "prior"
    }
    return pd.DataFrame(shown, index=pd.Index([_cell("", label) for label in table.index], name=table.index.name))


def case_heading(result: Result) -> list[str]:
    case = result.case
    parts = [f"{name} {value}" for name, value in case.get("at", {}).items()]
    if "group" in case:
        parts.insert(0, "a new group" if case["group"] is None else f"group {case['group']}")
    return [f"For {', '.join(parts)}:"] if parts else []


def _lines(result: Result, sentences: list[str], warnings: list[str]) -> str:
    heading = case_heading(result) if sentences else []
    return escape_controls("\n".join([*heading, *sentences, *(f"Warning: {warning}" for warning in warnings)]))


def brief_block(result: Result, warnings: list[str]) -> str:
    return _lines(result, result.brief_sentences(), warnings)


def text_block(result: Result, warnings: list[str]) -> str:
    table = display_table(result)
    return _lines(result, result.sentences(), warnings) + (f"\n\n{table.to_string()}" if len(table) else "")


def html_block(result: Result, warnings: list[str]) -> str:
    answer = "<br>".join(html.escape(line) for line in [*case_heading(result), *result.sentences()])
    doubts = "".join(f"<p><strong>Warning:</strong> {html.escape(warning)}</p>" for warning in warnings)
    # The classes stop Jupyter from typesetting what stands between two dollar signs.
    return (
        '<div class="tex2jax_ignore '
        f'mathjax_ignore"><p>{answer}</p>{doubts}{display_table(result).to_html(border=0)}</div>'
    )


BLOCKS = {"brief": brief_block, "text": text_block, "html": html_block}
