"""Says which columns a table of costs may have, and what kind of quantity each holds.

A *setting* is a column that fills the field of the same name in a policy, in the spares or in another problem. Settings
are not listed here: they follow from the fields that the problems declare.
"""

import inspect
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import is_dataclass
from typing import NamedTuple

from decimaint.core.errors import InputError
from decimaint.core.result import Json
from decimaint.decisions.decision import Decision
from decimaint.decisions.fields import AMOUNTS, declarations, required_fields
from decimaint.decisions.problem import PROBLEMS, Problem
from decimaint.decisions.register import problem_of_kind
from decimaint.records.parsing.headers import normalised
from decimaint.renewal.policy import IntervalPolicy
from decimaint.spares.problem import Spares

ProblemClass = type[Problem[Decision]]

STOCK_SETTINGS = ("lead_time", "holding_cost", "shortage_cost", "service_level", "order_cost", "order_ahead")
TODAYS_STOCK = ("current_stock", "current_reorder_point", "current_order_quantity")
STOP_SETTINGS = {"setup_cost": "money", "preventive_hours": "number"}
"""What work at a stop takes, with the kind of each quantity. No built-in policy has these as fields."""
_TEXT = ("policy", "family_of_parts", "current_choice", "stop_group")
_QUANTITIES_IN_A_CELL = (*AMOUNTS, "count", "unbounded duration", "text", "flag", "lifetime")
_OFTEN_FOR_SOMETHING_ELSE = ("mttr", "coverage", "confidence", "mission_time", "defects")
"""Headers that a table may well have for the reader's information. They count only if it names their policy."""


class CostColumns(NamedTuple):
    """The columns to look for in one table."""

    problems: dict[str, ProblemClass]
    """The usable problems that its ``policy`` column names, by kind."""
    settings: dict[str, str]
    """The kind of quantity in each setting."""

    def problem(self, kind: str) -> ProblemClass:
        """Return the problem of this kind, or raise the error that says why a row cannot state it."""
        return self.problems.get(kind) or _problem_for_a_row(kind)

    def table_options(self, name_columns: Collection[str]) -> Json:
        """Return what ``read_table`` must know of the columns, given those that name the part type."""
        further_names = [name for name in name_columns if name != "part"]
        # A row with no site holds for every site, and a table for one part type need not name it.
        optional_names = further_names if name_columns else ["part"]
        return {
            "text": ["part", *further_names, *_TEXT, *self._holding("text", "flag")],
            "optional": [*optional_names, *_TEXT, "units_in_service", *TODAYS_STOCK, *self.settings],
            "unbounded": ["current_interval", *self._holding("unbounded duration")],
            "money": self._holding("money"),
            "money_rates": self._holding("money per time"),
            "durations": ["current_interval", *self._holding("duration", "unbounded duration", "lifetime")],
            "rates": self._holding("rate"),
            "shares": self._holding("share"),
            "unit_columns": {"interval_unit": ["current_interval", "min_interval", "max_interval"]},
        }

    def _holding(self, *quantities: str) -> list[str]:
        return [name for name, quantity in self.settings.items() if quantity in quantities]


def columns_for(policy_cells: Iterable[str]) -> CostColumns:
    """Return the columns of every interval policy, of the spares, and of any other problem that the cells name."""
    named = {}
    for kind in sorted(set(map(kind_in_cell, set(policy_cells))) - {Spares.kind}):
        with suppress(InputError):  # the rows that name it get this error later
            named[kind] = _problem_for_a_row(kind)
    policies = [problem for problem in PROBLEMS.values() if issubclass(problem, IntervalPolicy)]
    settings = _settings_of(filter(_fits_a_row, policies))
    for name in _OFTEN_FOR_SOMETHING_ELSE:
        settings.pop(name, None)
    for name in STOCK_SETTINGS:
        settings[name] = declarations(Spares)[name].kind
    return CostColumns(named, STOP_SETTINGS | settings | _settings_of(named.values()))


def kind_in_cell(cell: str) -> str:
    """Return the kind of problem that a ``policy`` cell names, such as "block" for "Block replacement"."""
    kind = normalised(cell) or "age"
    short = kind.removesuffix("_replacement")
    return short if kind not in PROBLEMS and short in PROBLEMS else kind


def _problem_for_a_row(kind: str) -> ProblemClass:
    problem = problem_of_kind(kind, "policy")
    is_listed_in_code = problem.__module__.startswith("decimaint.") and not issubclass(problem, IntervalPolicy)
    if is_listed_in_code or not _fits_a_row(problem):
        raise InputError(
            f"The policy {kind!r} takes inputs that do not fit in a cell. In Python, give costs as a mapping from each "
            "part type to its problem."
        )
    return problem


def _fits_a_row(problem: ProblemClass) -> bool:
    if inspect.isabstract(problem) or not is_dataclass(problem):
        return False
    return all(declarations(problem)[name].kind in _QUANTITIES_IN_A_CELL for name in required_fields(problem))


def _settings_of(problems: Iterable[ProblemClass]) -> dict[str, str]:
    settings: dict[str, str] = {}
    for problem in problems:
        for name, declared in declarations(problem).items():
            if declared.kind in _QUANTITIES_IN_A_CELL:
                settings.setdefault(name, declared.kind)
    return settings
