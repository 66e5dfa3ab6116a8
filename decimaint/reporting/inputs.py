"""A problem's costs, actions and limits are put into words here, for the part of a report that says what was given.

A field's *kind* is what it is declared to measure, such as "money", "duration" or "rate".
"""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from functools import partial

from decimaint.core.money import Money
from decimaint.core.text import shortened
from decimaint.core.units import singular
from decimaint.core.words import duration, number
from decimaint.decisions.decision import Decision
from decimaint.decisions.fields import declarations
from decimaint.distributions import Distribution
from decimaint.grouping.job import Job
from decimaint.inference.posterior.posterior import Posterior
from decimaint.records.readers.placement import PlacementOptions
from decimaint.renewal.policy import IntervalPolicy
from decimaint.standby.action import Action

_FIGURES = 8
"""Enough to show an input as it was given."""
_LONGEST = 300
_MOST_OPTIONS = 30
_NAMES = {"min": "least", "max": "greatest"}


def _label(name: str) -> str:
    return " ".join(_NAMES.get(word, word) for word in name.split("_"))


def _amount(value: float, kind: str, money: Money, figures: int) -> str:
    if "money" in kind:
        text = money.amount(value, figures)
    elif "duration" in kind or kind == "lifetime":
        text = duration(value, money.time_unit, figures) if math.isfinite(value) else "none at all"
    else:
        text = number(value, figures)
    return f"{text} per {singular(money.time_unit)}" if kind in ("rate", "money per time") else text


def _value(value: object, kind: str, money: Money) -> str:
    """Return any input in words, with the unit of its kind."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return _amount(value, kind, money, _FIGURES)
    if isinstance(value, Distribution) and not value.batch_shape:
        low, high = (_amount(end, kind, money, 3) for end in value.quantile([0.05, 0.95]))
        return f"from {low} to {high} with 90% probability: {value!r:.{_LONGEST}}"
    if isinstance(value, Posterior):
        return value.sentences()[0].removesuffix(".")
    if isinstance(value, Mapping):
        return shortened(", ".join(f"{key} {_value(entry, kind, money)}" for key, entry in value.items()), _LONGEST)
    if isinstance(value, tuple | list):
        return shortened(", ".join(_value(entry, kind, money) for entry in value), _LONGEST)
    if dataclasses.is_dataclass(value):
        fields = "; ".join(f"{name} {words}" for name, words in stated_inputs(value, money, nested=True))
        return f"({fields})"
    if hasattr(value, "columns") and hasattr(value, "__len__"):
        return f"a table of {len(value):,} rows"
    return f"{value!s:.{_LONGEST}}"


def _action(action: Action, money: Money) -> tuple[str, str]:
    clauses = [action.in_words(money.time_unit)]
    for name, words in stated_inputs(action, money):
        if name == "standing cost":
            clauses.append(f"{name} {words} a year")
        elif name.endswith("cost"):
            clauses.append(f"{name} {words}")
    return f"action {action.name}", "; ".join(clauses)


def _placements(options: PlacementOptions, money: Money) -> Iterator[tuple[str, str]]:
    for index, (component, location) in enumerate(options.pairs[:_MOST_OPTIONS]):
        figures = []
        for name, column in options.columns.items():
            kind = "money" if name.endswith("cost") else ""
            if not math.isnan(column[index]):
                figures.append(f"{_label(name)} {_value(column[index], kind, money)}")
        yield f"component {component} at {location}", "; ".join(figures)
    if len(options.pairs) > _MOST_OPTIONS:
        yield "other options", f"{len(options.pairs) - _MOST_OPTIONS:,} more"


def _is_stated(value: object, default: object) -> bool:
    if value is default or (isinstance(value, str | float | int | tuple) and value == default):
        return False
    return not (isinstance(value, Mapping | list) and not value)


def stated_inputs(holder: object, money: Money, *, nested: bool = False) -> Iterator[tuple[str, str]]:
    """Yield the name and the words of each field of a dataclass that is not at its default, keyword fields last.

    A field that is a dataclass itself keeps its brackets only if the holder is ``nested`` in another.
    """
    declared = declarations(holder)
    fields = dataclasses.fields(holder) if dataclasses.is_dataclass(holder) else ()
    for field in sorted(fields, key=lambda field: field.kw_only is True):
        value = getattr(holder, field.name, None)
        if not field.init or not _is_stated(value, field.default):
            continue
        if isinstance(value, PlacementOptions):
            yield from _placements(value, money)
        elif isinstance(value, Mapping) and all(isinstance(job, Job) for job in value.values()):
            yield from ((f"job {name}", _value(job, "other", money)[1:-1]) for name, job in value.items())
        elif isinstance(value, tuple) and value and all(isinstance(action, Action) for action in value):
            yield from (_action(action, money) for action in value)
        else:
            kind = "money" if field.name == "failure_cost_by_mode" else declared[field.name].kind
            words = _value(value, kind, money)
            if dataclasses.is_dataclass(value) and words.startswith("(") and not nested:
                words = words[1:-1]
            yield _label(field.name), words


def decision_inputs(decision: Decision) -> list[tuple[str, str]]:
    """Return the name and the words of each input: the problem's fields, today's practice, and what was known."""
    rows = list(stated_inputs(decision.problem, decision.money))
    if decision.current_choice is not None:
        problem = decision.problem
        advice = partial(problem.advice, figures=_FIGURES) if isinstance(problem, IntervalPolicy) else problem.advice
        rows.append(("today's practice", advice(decision.current_choice, decision.time_unit)))
    if posterior := decision.posterior:
        if posterior.family:
            rows.append(("lifetime family", posterior.family))
        for name, prior in posterior.priors.items():
            label = name if prior.startswith("known") else f"prior for {name}"
            rows.append((label.replace("_", " "), prior))
    elif decision.request.knowledge is not None:
        rows.append(("lifetime", f"{decision.request.knowledge!r:.{_LONGEST}}"))
    return rows
