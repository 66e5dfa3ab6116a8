"""Builds one part type's problem, stock and practice from its row in a table of costs.

A row maps each column to its cell. An empty cell is NaN or "", and an empty ``current_interval`` is None. A filled cell
that nothing uses earns a warning.
"""

import math
from collections.abc import Mapping

from decimaint.core.errors import InputError, build, check_count, check_known, check_number, error_context
from decimaint.core.result import Json
from decimaint.decisions.fields import declarations
from decimaint.decisions.problem import Choice
from decimaint.fleet.inputs.cost_columns import STOCK_SETTINGS, STOP_SETTINGS, TODAYS_STOCK, CostColumns, kind_in_cell
from decimaint.fleet.inputs.part_costs import (
    NO_REPLACEMENT,
    USUAL_SERVICE_LEVEL,
    Defaults,
    OtherProblem,
    PartCosts,
    StockRule,
)
from decimaint.grouping.job import check_on_a_calendar
from decimaint.policies.age import AgeReplacement
from decimaint.policies.block import BlockReplacement
from decimaint.records.parsing.event_words import FLAGS, event_word
from decimaint.records.parsing.numbers import cleaned, parse_number
from decimaint.renewal.policy import IntervalPolicy
from decimaint.spares.problem import Spares


def costs_in_row(
    row: Json, row_warnings: list[str], columns: CostColumns, defaults: Defaults, expects_units: bool
) -> PartCosts:
    """Return what the row states. ``expects_units`` says whether an empty ``units_in_service`` deserves a warning."""
    kind = kind_in_cell(row["policy"])
    warnings = list(row_warnings)
    if row["stop_group"] and kind == AgeReplacement.kind:
        kind = BlockReplacement.kind
        if row["policy"]:
            warnings.append("It shares its stops, so all its units are replaced there together, whatever their age.")
    problem_class = None if kind == Spares.kind else columns.problem(kind)
    fields = declarations(problem_class) if problem_class else {}
    given = _filled_settings(row, columns.settings)
    at_stops = {}
    for name in STOP_SETTINGS:
        if name in given and name not in fields:
            at_stops[name] = check_number(given.pop(name), name, at_least=0)

    may_hold_stock = problem_class is None or issubclass(problem_class, IntervalPolicy)
    stock_settings = {}
    for name in STOCK_SETTINGS:
        if may_hold_stock and name in given and name not in fields:
            stock_settings[name] = given.pop(name)
    stock = _stock_rule(stock_settings, row, kind == Spares.kind, warnings)

    arguments = {name: value for name, value in {**defaults.costs, **given}.items() if name in fields}
    problem = build(problem_class, arguments, f"the {kind} policy") if problem_class else NO_REPLACEMENT
    if row["current_choice"] and isinstance(problem, IntervalPolicy):
        warnings.append(f"Its current_choice is not used by the {kind} policy. Give current_interval or current_stock.")
    warnings += [f"Its {name} is not used by the {kind} policy." for name in given if name not in fields]
    warnings += [f"Its {name} is empty, so the one given for all is used." for name in arguments if name not in given]

    interval = row["current_interval"]
    if interval is not None and interval <= 0:
        raise InputError(f"current_interval is {interval:g}. Give today's interval, or inf if there is none.")
    units = defaults.units_of(row["part"])
    if not math.isnan(row["units_in_service"]):
        units = check_count(row["units_in_service"], "units_in_service")
    elif expects_units:
        warnings.append("Its units_in_service is empty, so the saving is that of one unit.")

    if row["stop_group"]:
        if problem_class is None or not isinstance(problem, IntervalPolicy):
            raise InputError(f"The {kind} policy has no interval, so it cannot share stops. Empty its stop_group.")
        check_on_a_calendar(problem)
    elif "setup_cost" in at_stops:
        warnings.append("Its setup_cost is not used, since it has no stop_group.")

    if isinstance(problem, IntervalPolicy):
        return PartCosts(
            problem,
            interval,
            units,
            tuple(warnings),
            row["family_of_parts"],
            stock,
            stop_group=row["stop_group"],
            setup_cost=at_stops.get("setup_cost"),
            preventive_hours=at_stops.get("preventive_hours"),
        )
    other_problem = OtherProblem(problem, _todays_choice(row["current_choice"], interval))
    return PartCosts(NO_REPLACEMENT, interval, units, tuple(warnings), row["family_of_parts"], stock, other_problem)


def _filled_settings(row: Json, settings: Mapping[str, str]) -> Json:
    """Return the value of each setting that the row fills. An infinite one sets no limit, and so counts as empty."""
    filled: Json = {}
    for name, quantity in settings.items():
        cell = row[name]
        if cell != cell or cell in ("", math.inf):  # only NaN differs from itself
            continue
        if quantity == "flag":
            word = event_word(str(cell))
            check_known(word, FLAGS, f"value of {name}:")
            filled[name] = FLAGS[word]
        else:
            filled[name] = cell.lower() if isinstance(cell, str) else cell
    return filled


def _stock_rule(settings: Json, row: Json, alone: bool, warnings: list[str]) -> StockRule | None:
    """Return the spares that the row asks for, and add to ``warnings`` any figure about them that cannot be used."""
    stated = [name for name in TODAYS_STOCK if not math.isnan(row[name])]
    if "lead_time" not in settings and not alone:
        warnings += [f"Its {name} is not used, since it has no lead_time." for name in (*settings, *stated)]
        return None
    if settings.keys().isdisjoint({"shortage_cost", "service_level"}):
        settings = {**settings, "service_level": USUAL_SERVICE_LEVEL}
    spares = build(Spares, {**settings, "units": 1}, "the spares")

    today = {}
    for name in stated:
        if name == "current_stock" or "order_cost" in settings:
            today[name.removeprefix("current_")] = row[name]
        else:
            warnings.append(f"Its {name} is not used, since it has no order_cost.")
    if "order_cost" in settings and len(today) == 1:  # to take it as ordered one at a time would make up a saving
        warnings.append("To count a saving on its stock, give both current_reorder_point and current_order_quantity.")
        today = {}
    with error_context("Today's stock"):
        current = spares.check_choice(today) if today else None
    return StockRule(spares, current, alone)


def _todays_choice(text: str, interval: float | None) -> Choice | None:
    """Return the choice that text such as "supplier=north; interval=300" states, with any ``current_interval``."""
    choice = {}
    for pair in filter(str.strip, text.split(";")):
        key, equals, value = map(str.strip, pair.partition("="))
        if not equals:
            raise InputError(f"current_choice is {text!r:.60}. Name each key, as in supplier=north; interval=300.")
        choice[key] = _flag_number_or_text(value)
    if interval is not None:
        choice["interval"] = interval
    return choice or None


def _flag_number_or_text(text: str) -> object:
    if text.lower() in ("yes", "no", "true", "false"):
        return FLAGS[text.lower()]
    value = math.inf if text.lower() == "inf" else parse_number(cleaned(text), ".")
    return text if value is None or math.isnan(value) else value
