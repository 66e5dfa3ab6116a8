"""Decides again with other inputs: one input at a time, or over every combination.

A case is one such decision. A switch is a value of an input at which the kind of choice changes, such as from
replacing a part to running it to failure.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from decimaint.analyses.table import TableResult
from decimaint.analyses.variation import Variation
from decimaint.core.deferred import xr
from decimaint.core.errors import InputError, check_number
from decimaint.core.progress import progress
from decimaint.core.result import Json
from decimaint.core.words import counted, number
from decimaint.decisions.decision import Decision, check_decision

Ranges = Mapping[str, float | Sequence[float]]
"""For each input, a percentage to move it by or a list of values."""
_MOST_CASES = 10_000
_BISECTIONS = 14
_MOST_SWITCHES = 40
"""A choice that switches more often than this between two cases is taken to move smoothly."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sensitivity(TableResult):
    """How a decision moves with each input, as found by ``sensitivity``.

    ``summary()`` is the tornado table, the widest swing first.

    Attributes
    ----------
    cases : DataFrame
        Every decision made again.
    switches : list of dict
        Each value at which the kind of choice changes.
    decision : Decision
        The decision that was analysed.
    warnings : list of str
        Reasons to doubt the result.

    Examples
    --------
    >>> import decimaint as dm
    >>> decision = dm.decide(dm.AgeReplacement(3800, 30000), dm.Weibull(2, 30))
    >>> result = dm.sensitivity(decision, {"failure_cost": 30, "preventive_cost": [3700, 3900]})
    >>> len(result.cases), result.switches
    (5, [])
    """

    kind = "sensitivity"
    cases: pd.DataFrame
    switches: list[Json]

    def json_fields(self) -> Json:
        return {**super().json_fields(), "cases": self.cases.to_dict("records"), "switches": self.switches}

    def sentences(self) -> list[str]:
        widest = self.rows[0]
        criterion = self.decision.criterion
        if "money" in criterion.unit:
            score, swing = f"expected {criterion.label}", self.decision.score_in_words(widest["swing"])
        else:
            score, swing = criterion.score_name.replace("_", " "), number(widest["swing"])
        lines = [f"{widest['input']} moves the {score} most, by {swing}."]
        for switch in self.switches:
            lines.append(
                f"As {switch['input']} rises past {number(switch['value'])}, the choice switches from "
                f"{switch['below']} to {switch['above']}."
            )
        if not self.switches:
            lines.append("The kind of choice is the same in every case tried.")
        return lines


def _values_to_try(variation: Variation, inputs: Ranges) -> dict[str, list[float]]:
    if not isinstance(inputs, Mapping) or not inputs:
        raise InputError('Map each input to a percentage or a list of values, as in {"failure_cost": 30}.')
    values = {}
    for name, given in inputs.items():
        base = variation.value(name)
        if isinstance(given, list | tuple | np.ndarray) and len(given):
            values[name] = sorted({check_number(value, f"A value of {name}") for value in given})
        elif base:
            share = check_number(given, f"The percentage for {name}", above=0) / 100
            values[name] = sorted([base * (1 - share), base, base * (1 + share)])
        else:
            raise InputError(f"{name} is 0, so a percentage cannot move it. Give a list of values.")
    return values


def _check_cases(count: int) -> None:
    if count > _MOST_CASES:
        raise InputError(f"That is {count:,} decisions, and the limit is {_MOST_CASES:,}. Give fewer inputs or values.")


def _figures_of(decision: Decision) -> Json:
    """Return the choice, score and EVPI as the cells of a row. A case keeps only these, and not its many draws."""
    choice = dict(decision.choice)
    for name, value in decision.choice.items():
        if isinstance(value, Mapping):
            choice[name] = decision.choice_in_brief()
    return {**choice, decision.criterion.score_name: decision.expected_score, "evpi": decision.evpi}


def _new_warnings(decision: Decision, raised: Iterable[str]) -> list[str]:
    fresh = [warning for warning in raised if warning not in decision.warnings]
    if not fresh:
        return []
    return [f"The varied decisions raised {counted(len(fresh), 'further warning')}, such as: {fresh[0]}"]


class _Point(NamedTuple):
    """A value of an input, and the choice in brief there."""

    value: float
    choice: str


def _switches(variation: Variation, name: str, low: _Point, high: _Point) -> list[Json] | None:
    """Return each value between two points at which the choice jumps, by bisection, or None if it moves smoothly."""
    if low.choice == high.choice:
        return []
    brackets = [(low, high)]
    for _ in range(_BISECTIONS):
        halves = []
        for below, above in brackets:
            value = (below.value + above.value) / 2
            middle = _Point(value, variation.decide({name: value}).choice_in_brief())
            halves += [(below, middle), (middle, above)]
        brackets = [(below, above) for below, above in halves if below.choice != above.choice]
        if len(brackets) > _MOST_SWITCHES:
            return None
    return [
        {"input": name, "value": (below.value + above.value) / 2, "below": below.choice, "above": above.choice}
        for below, above in brackets
    ]


def _tornado_bar(name: str, values: Sequence[float], scores: Sequence[float]) -> Json:
    ends = {"from": values[0], "to": values[-1], "score_from": scores[0], "score_to": scores[-1]}
    return {"input": name, **ends, "swing": max(scores) - min(scores)}


@progress("Varying inputs")
def sensitivity(decision: Decision, inputs: Ranges) -> Sensitivity:
    """Vary one input at a time, by ± a percentage or over a list, and decide again.

    This is the one-way sensitivity analysis behind a tornado diagram. An input's swing is max s(x) − min s(x) over its
    values x, where s is the expected score of the best choice there. Switches of the choice are found by bisection.

    Inputs have dotted names: "failure_cost", "actions.a3.fixed_cost", "utility.cost.decay", "shape" for a known
    parameter, or "priors.mttr.scale" for a prior's, which is fitted again.

    Parameters
    ----------
    decision : Decision
        The result of ``decide``.
    inputs : mapping
        From the name of each input to a percentage or a list of values.

    Returns
    -------
    Sensitivity
        The swing of the score for each input, and where the choice switches.

    References
    ----------
    Eschenbach, T. G. (1992). Spiderplots versus tornado diagrams for sensitivity analysis. Interfaces 22(6), 40-46.

    Examples
    --------
    >>> import decimaint as dm
    >>> decision = dm.decide(dm.AgeReplacement(3800, 30000), dm.Weibull(2, 30))
    >>> result = dm.sensitivity(decision, {"failure_cost": 30, "preventive_cost": [3700, 3900]})
    >>> list(result.summary().index)
    ['failure_cost', 'preventive_cost']
    """
    variation = Variation(check_decision(decision))
    axes = _values_to_try(variation, inputs)
    _check_cases(sum(map(len, axes.values())))
    rows, cases, switches, warnings, raised = [], [], [], [], []
    for name, values in axes.items():
        choices = {variation.value(name): decision.choice_in_brief()}
        scores = []
        for value in values:
            varied = variation.decide({name: value})
            cases.append({"input": name, "value": value, **_figures_of(varied)})
            choices[value] = varied.choice_in_brief()
            scores.append(varied.expected_score)
            raised.extend(varied.warnings)
        rows.append(_tornado_bar(name, values, scores))

        points = map(_Point._make, sorted(choices.items()))
        found = [_switches(variation, name, low, high) for low, high in pairwise(points)]
        for between_two_points in filter(None, found):
            switches.extend(between_two_points)
        if None in found:
            warnings.append(f"The choice moves smoothly with {name}, so its switches are not listed. See the cases.")
    rows.sort(key=lambda row: -row["swing"])
    warnings += _new_warnings(decision, raised)
    return Sensitivity(decision, rows, warnings, cases=pd.DataFrame(cases), switches=switches)


@progress("Sweeping inputs")
def sweep(decision: Decision, inputs: Ranges) -> xr.Dataset:
    """Decide at every combination of the inputs, as in a full factorial design.

    Parameters
    ----------
    decision : Decision
        The result of ``decide``.
    inputs : mapping
        From the name of each input to a percentage or a list of values. The names are as for ``sensitivity``.

    Returns
    -------
    xarray.Dataset
        The choice, score and EVPI. Each input is a dimension, and the attribute "warnings" lists any new doubts.

    Examples
    --------
    >>> import decimaint as dm
    >>> decision = dm.decide(dm.AgeReplacement(3800, 30000), dm.Weibull(2, 30))
    >>> dm.sweep(decision, {"failure_cost": 30, "shape": [2, 3]})["interval"].shape
    (3, 2)
    """
    variation = Variation(check_decision(decision))
    axes = _values_to_try(variation, inputs)
    shape = [len(values) for values in axes.values()]
    _check_cases(math.prod(shape))
    rows, raised = [], []
    for combination in product(*axes.values()):
        varied = variation.decide(dict(zip(axes, combination, strict=True)))
        rows.append(_figures_of(varied))
        raised.extend(varied.warnings)
    table = pd.DataFrame(rows)
    variables = {name: (list(axes), np.reshape(column.tolist(), shape)) for name, column in table.items()}
    return xr.Dataset(variables, coords=axes, attrs={"warnings": _new_warnings(decision, raised)})
