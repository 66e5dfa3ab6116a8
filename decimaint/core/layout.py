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
    like = dict.fromkeys(("low", "high"), "expected_utility") if "expected_utility" in table else {}
    headings = {
        "low": "5%",
        "high": "95%",
        "mle": "MLE",
        "evpi": "EVPI",
        "evsi": "EVSI",
        "evppi": "EVPPI",
        "interruption_probability": "P(stop)",
        "probability_best": "P(best)",
    }
    shown = {
        headings.get(column, column.replace("_", " ")): [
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


def text_block(result: Result, warnings: list[str]) -> str:
    lines = [*case_heading(result), *result.sentences(), *(f"Warning: {warning}" for warning in warnings)]
    table = display_table(result)
    return escape_controls("\n".join(lines)) + (f"\n\n{table.to_string()}" if len(table) else "")


def html_block(result: Result, warnings: list[str]) -> str:
    answer = "<br>".join(html.escape(line) for line in [*case_heading(result), *result.sentences()])
    doubts = "".join(f"<p><strong>Warning:</strong> {html.escape(warning)}</p>" for warning in warnings)
    # The classes stop Jupyter from typesetting what stands between two dollar signs.
    return (
        '<div class="tex2jax_ignore '
        f'mathjax_ignore"><p>{answer}</p>{doubts}{display_table(result).to_html(border=0)}</div>'
    )


BLOCKS = {"text": text_block, "html": html_block}
