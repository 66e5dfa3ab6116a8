"""Lays a plan out for people: plain headings with their units, money a year, dates, and the costs that were used.

``table.py`` has the layout for programs. A cell here is empty wherever there is no finite figure to give.
"""

import datetime
import math
import re
from collections.abc import Callable, Iterator
from functools import partial

from decimaint.core.result import Json
from decimaint.core.sheets import Cell
from decimaint.core.text import shortened, with_unit
from decimaint.core.units import singular
from decimaint.decisions.fields import declarations
from decimaint.distributions import Distribution
from decimaint.fleet.inputs.circumstances import mean_of
from decimaint.fleet.totals import PlanTotals, own_warnings, shared_warnings
from decimaint.fleet.words import chance_it_pays, rests_on
from decimaint.records.table.options import as_of_date

CHANCE = "Chance it pays"
Columns = dict[str, Callable[[Json], Cell]]
"""The function that fills each column from a row with advice, by its heading."""
COST_NAMES = {"preventive_cost": "Cost of a planned job", "failure_cost": "Cost of a failure"}
_WARNINGS_SHOWN = 2
_LONGEST_WARNING = 130
_END_OF_SENTENCE = re.compile(r"(?<=\.) (?=[A-Z(])")


def advice_table(plan: PlanTotals) -> Iterator[list[Cell]]:
    """Yield the headings, and then a row for each part type in the order of the plan."""
    columns = _advice_columns(plan) | _due_columns(plan) | _life_columns(plan) | _cost_columns(plan)
    yield ["Part type", "Advice", *columns]
    for row in plan.rows:
        if "error" in row:
            advice = f"No advice. {shortened(row['error'].splitlines()[0], 2 * _LONGEST_WARNING)}"
            yield [row["part"], advice, *[None] * len(columns)]
        else:
            yield [row["part"], row["advice"], *(_finite(fill(row)) for fill in columns.values())]


def _finite(cell: Cell) -> Cell:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _advice_columns(plan: PlanTotals) -> Columns:
    money = plan.money
    warnings = {part: _short_warnings(own) for part, own in own_warnings(plan).items()}
    if shared := shared_warnings(plan):  # the sheet has no other place for these
        first = plan.planned[0]["part"]
        warnings[first] = f"{warnings[first]} For the whole plan: {_short_warnings(shared)}".lstrip()

    def for_all_units(rate: str) -> Callable[[Json], float]:
        return lambda row: _rounded(row[rate] * row["units_in_service"] * money.factor)

    return {
        money.heading("Saving"): lambda row: _rounded(row["saving"] * money.factor),
        CHANCE: _rounded_chance,
        with_unit("Advised interval", plan.time_unit): lambda row: _rounded(row["interval"]),
        with_unit("Today's interval", plan.time_unit): lambda row: _rounded(row["current_interval"]),
        "Rests on": rests_on,
        "Warnings": lambda row: warnings[row["part"]],
        money.heading("Today's cost"): for_all_units("baseline_cost_rate"),
        money.heading("Advised cost"): for_all_units("expected_cost_rate"),
        "Units in service": lambda row: row["units_in_service"],
    }


def _rounded_chance(row: Json) -> float | None:
    chance = chance_it_pays(row)
    return None if chance is None else round(chance, 3)


def _rounded(value: float) -> float:
    """Return a large value as a whole number, and a small one to four figures."""
    return float(round(value)) if 100 <= abs(value) < math.inf else float(f"{value:.4g}")


def _due_columns(plan: PlanTotals) -> Columns:
    """Return how many parts are overdue and when the next falls due, as a date unless ages go by a meter."""
    if plan.due is None:
        return {}
    columns: Columns = {f"Overdue on {as_of_date(plan.sources)}": lambda row: row["overdue"]}
    if "due_on" not in plan.due:
        return columns | {with_unit("Next due in", plan.time_unit): lambda row: row["next_due_in"]}
    first_dates = plan.due[~plan.due["overdue"]].groupby("part")["due_on"].min().dropna()
    next_dates: dict[str, datetime.date] = dict(first_dates.dt.date.items())
    return columns | {"Next due": lambda row: next_dates.get(row["part"])}


def _life_columns(plan: PlanTotals) -> Columns:
    columns: Columns = {"Failures on record": lambda row: row["failures"]}
    for figure, name in (("b10", "B10 life"), ("mean", "Mean life")):
        for point, label in (("median", name), ("low", f"{name}, 5%"), ("high", f"{name}, 95%")):
            columns[with_unit(label, plan.time_unit)] = partial(_life_cell, figure, point)
    return columns


def _life_cell(figure: str, point: str, row: Json) -> float | None:
    """Return one point of a figure of the row's life. A rough B10 life has one digit, and no range."""
    life = row["life"]
    if not life:
        return None
    if figure == "b10" and life["b10_is_rough"]:
        return float(f"{life['b10']['median']:.1g}") if point == "median" else None
    return _rounded(life[figure][point])


def _cost_columns(plan: PlanTotals) -> Columns:
    """Return a column for each kind of cost that any part type was given. An uncertain cost shows its mean."""
    costs = {row["part"]: _costs_used(plan, row["part"]) for row in plan.planned}

    def cost(heading: str) -> Callable[[Json], float | None]:
        return lambda row: costs[row["part"]].get(heading)

    headings: dict[str, None] = {}
    for of_part in costs.values():
        headings |= dict.fromkeys(of_part)
    return {heading: cost(heading) for heading in headings}


def _costs_used(plan: PlanTotals, part: str) -> dict[str, float]:
    """Return the amounts of money that the part type's advice rests on, by their headings."""
    given = plan.inputs[part].costs
    holders: list[object] = [] if given.only_stock else [given.problem]
    if given.stock:
        holders.append(given.stock.spares)
    costs = {}
    for holder in holders:
        for name, declared in declarations(holder).items():
            amount = getattr(holder, name)
            if declared.kind.startswith("money") and isinstance(amount, int | float | Distribution) and amount != 0:
                heading = COST_NAMES.get(name, name.replace("_", " ").capitalize())
                if declared.kind == "money per time":
                    heading += f" per {singular(plan.time_unit)}"
                costs[with_unit(heading, plan.money.currency)] = mean_of(amount)
    if given.setup_cost:
        costs[with_unit("Cost of a stop", plan.money.currency)] = given.setup_cost
    return costs


def _short_warnings(warnings: list[str]) -> str:
    """Return the opening sentence of the first few warnings, and how many more there are."""
    openings = [_END_OF_SENTENCE.split(warning, maxsplit=1)[0] for warning in warnings[:_WARNINGS_SHOWN]]
    shown = [shortened(opening, _LONGEST_WARNING) for opening in openings]
    if more := len(warnings[_WARNINGS_SHOWN:]):
        shown.append(f"And {more} more.")
    return " ".join(shown)
