"""Phrases that the sentences of all decisions share."""

import math

from decimaint.core.words import duration, number, percent


def information_value(share: float, of_what: str = "") -> str:
    verdict = (
        "will hardly pay, unless the fleet is large"
        if share < 0.02
        else "may pay"
        if share < 0.05
        else "could well pay"
    )
    amount = "next to nothing" if share < 0.001 else f"a further {percent(min(share, 0.99))}{of_what}"
    return f"Knowing every uncertain input exactly would save {amount}: more data {verdict}."


def near_best_range(
    low: float, high: float, unit: str | None, noun: str = "interval", figures: int = 3, verb: str = "costs"
) -> list[str]:
    if number(low, figures) == number(high, figures):
        return []
    span = (
        f"from {duration(low, unit)} up"
        if math.isinf(high)
        else f"from {number(low, figures)} to {duration(high, unit, figures)}"
    )
    return [f"Any {noun} {span} {verb} within 2% of that."]


def change(share: float) -> str:
    if abs(share) < 0.001:
        return "about the same as"
    return f"{percent(share)} less than" if share > 0 else f"{percent(-share)} more than"
