"""Reads a plant's records and costs, and matches them by part type. A plan and a backtest both start here."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from decimaint.core.errors import InputError, build, check_number
from decimaint.fleet.inputs.circumstances import circumstances_of
from decimaint.fleet.inputs.cost_names import CostNames
from decimaint.fleet.inputs.costs import Policies, read_costs
from decimaint.fleet.inputs.part_costs import Defaults, PartCosts
from decimaint.fleet.inputs.plant import Method, Plant
from decimaint.inference.priors.defaults import in_time_unit
from decimaint.policies.age import AgeReplacement
from decimaint.records import Lifetimes, Reading, Source
from decimaint.records.orders.result import headers_of_part_types
from decimaint.records.parsing.names import headers_in, loosely
from decimaint.records.readers.parts import read_parts


def read_plant(
    method: Method,
    records: Source,
    by: str | Sequence[str],
    costs: Source | Policies | None,
    preventive_cost: float | None,
    failure_cost: float | None,
    cost_reading: Reading | None,
    reading: Reading,
) -> Plant:
    """Return the plant that these arguments of ``plan_fleet`` describe, with an error for each unusable part type."""
    costs_for_all = _costs_for_all(preventive_cost, failure_cost)
    parts = read_parts(records, by, method.time_unit, reading)
    orders = parts.orders
    defaults = Defaults(costs_for_all, parts.in_service)
    asked_for = headers_in(by)
    headers = headers_of_part_types(orders) if orders else asked_for
    table = read_costs(costs, CostNames(headers, parts.lives, asked_for), parts.time_unit, cost_reading or {}, defaults)

    records_file, costs_file = parts.sources[0].name, table.source.name
    no_lives = _missing(
        table.parts, parts.lives, f"records in {records_file}", "Add some, or remove it from the costs."
    )
    no_costs = _missing(parts.lives, table.parts, f"costs in {costs_file}", "Add them.")
    lives_or_errors = parts.lives | no_lives
    costs_or_errors = table.parts | no_costs
    left_out = {}
    for name in no_costs:
        if costs_for_all:
            policy = build(AgeReplacement, costs_for_all, "the costs")
            notes = () if costs is None else (f"It has no row in {costs_file}, so the costs given for all are used.",)
            costs_or_errors[name] = PartCosts(policy, units_in_service=defaults.units_of(name), warnings=notes)
        else:
            left_out[loosely(name)] = name

    lives, matched, errors = {}, {}, {}
    for name in sorted({*parts.lives, *table.parts}):
        part_lives, part_costs = lives_or_errors.get(name), costs_or_errors.get(name)
        if isinstance(part_lives, Lifetimes):
            lives[name] = part_lives
        if not (isinstance(part_lives, Lifetimes) and isinstance(part_costs, PartCosts)):
            errors[name] = "\n".join(str(found) for found in (part_lives, part_costs) if isinstance(found, InputError))
        elif lookalike := left_out.get(loosely(name)):
            matched[name] = part_costs.with_warning(
                f"The records of {lookalike!r:.60} were left out. If they are of this part type, spell them alike."
            )
        else:
            matched[name] = part_costs

    counts_every_mode = reading.get("modes") is None
    circumstances = circumstances_of(lives, matched, orders, table.time_unit, counts_every_mode)
    # Only now is the unit of time known, into which the priors must be converted.
    given, time_unit = in_time_unit(method.given, table.time_unit)
    method = replace(method, given=given, time_unit=time_unit)
    sources = (*parts.sources, table.source)
    return Plant(
        method, lives, matched, errors, circumstances, orders, sources, table.currency, table.amounts_in, parts.running
    )


def _costs_for_all(preventive_cost: float | None, failure_cost: float | None) -> dict[str, float]:
    if preventive_cost is None and failure_cost is None:
        return {}
    if preventive_cost is None or failure_cost is None:
        raise InputError("preventive_cost and failure_cost go together. Give both, for the part types with no costs.")
    costs = {"preventive_cost": preventive_cost, "failure_cost": failure_cost}
    return {name: check_number(cost, name, above=0) for name, cost in costs.items()}


def _missing(names: Collection[str], present: Collection[str], what: str, remedy: str) -> dict[str, InputError]:
    """Return an error for each name that is not present, which points to any that differs only in its spelling."""
    by_loose_name = {loosely(name): name for name in sorted(present)}
    errors = {}
    for name in names:
        if name and name not in present:
            lookalike = by_loose_name.get(loosely(name))
            hint = f"If it is {lookalike!r:.60}, spell the two alike." if lookalike else remedy
            errors[name] = InputError(f"This part type has no {what}. {hint}")
    return errors
